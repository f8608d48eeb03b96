"""What the data formats share: dotted names, and the hierarchy that they stand for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sigkit.basics.given import Input
from sigkit.errors import InputError
from sigkit.pdf.file import limits
from sigkit.rules.words import composed, quoted

Values = dict[str, Input]


class Exported(NamedTuple):
    value: str | tuple[str, ...]
    is_button: bool

    @property
    def parts(self) -> tuple[str, ...]:
        return (self.value,) if isinstance(self.value, str) else self.value


@dataclass
class Branch:
    own: Exported | None = None
    kids: dict[str, "Branch"] = field(default_factory=dict)


def nested(values: Mapping[str, Exported]) -> Branch:
    root = Branch()
    for name, exported in values.items():
        branch = root
        for part in name.split(".", limits.TREE_DEPTH - 1):
            branch = branch.kids.setdefault(part, Branch())
        branch.own = exported
    return root


def collect(pairs: Iterable[tuple[str, Input]], label: str) -> Values:
    values: Values = {}
    for name, value in pairs:
        if values.setdefault(composed(name), value) != value:
            raise InputError(f"{label} gives {quoted(name)} two different values.")
    return values


def check_depth(depth: int, label: str) -> None:
    if depth > limits.TREE_DEPTH:
        raise InputError(f"{label} nests fields deeper than the limit of {limits.TREE_DEPTH} levels.")
