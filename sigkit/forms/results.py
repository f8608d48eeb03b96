"""What inspecting returns."""

from dataclasses import dataclass

from sigkit.basics.results import Result
from sigkit.rules.changes import FieldValue, Place


@dataclass(frozen=True, kw_only=True)
class FieldInfo:
    """`rules` has a signature field's constraints and lock in plain words."""

    name: str
    type: str
    label: str | None
    value: FieldValue
    options: tuple[str, ...]
    places: tuple[Place, ...]
    required: bool
    read_only: bool
    signed: bool
    locked_by: str | None
    rules: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Inspection(Result):
    """What a file says of itself. Nothing in it has been verified."""

    pages: int
    revisions: int
    encrypted: bool
    permission: str | None
    fields: tuple[FieldInfo, ...]
    template: str | None = None
