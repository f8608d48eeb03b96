"""What may be given as a field's value."""

import os
from collections.abc import Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

from sigkit.rules.rich_text import RichText

Input = str | bool | int | float | Decimal | Sequence[str] | RichText | None  # as a field takes it
Given = Input | date | time | bytes | os.PathLike[str] | Sequence[str | int | float] | Mapping[str, Any]
