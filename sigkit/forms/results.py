"""What inspecting returns."""

from dataclasses import dataclass

from sigkit.basics.results import Result
from sigkit.rules.changes import Box, FieldValue, Place


@dataclass(frozen=True, kw_only=True)
class FieldInfo:
    """`rules` has a signature field's constraints and lock, or what a button does, in plain words."""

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
class AnnotationInfo:
    """`type` is PDF's name for the kind. `target` is a link's address, or the name of an attached file."""

    type: str
    name: str | None
    page: int
    box: Box | None
    author: str | None
    text: str | None
    in_reply_to: str | None
    state: str | None
    target: str | None
    hidden: bool


@dataclass(frozen=True, kw_only=True)
class Inspection(Result):
    """What a file says of itself. Nothing in it has been verified."""

    pages: int
    revisions: int
    encrypted: bool
    permission: str | None
    fields: tuple[FieldInfo, ...]
    template: str | None = None
    annotations: tuple[AnnotationInfo, ...] = ()
    page_templates: tuple[str, ...] = ()
