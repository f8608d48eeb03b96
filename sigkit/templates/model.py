"""A template as plain dataclasses. Each attribute is the key of the same name in a template file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sigkit.basics.inputs import FORMAT_VERSION, Material, is_path, read_toml, relative_to
from sigkit.rules.changes import Box

if TYPE_CHECKING:
    FileSource = Material
else:
    FileSource = str  # all that a file can hold


@dataclass(frozen=True, kw_only=True)
class Anchor:
    """Places a box by text. `offset` leads from the start of its baseline to the box's lower left corner."""

    text: str
    size: tuple[float, float]
    offset: tuple[float, float] = (0, 0)
    occurrence: int | str | None = None
    cover: bool = False


@dataclass(frozen=True, kw_only=True)
class RadioButton:
    """One button of a radio field."""

    value: str
    page: int | None = None
    box: Box | None = None
    anchor: Anchor | None = None


@dataclass(frozen=True, kw_only=True)
class Field:
    """A text, date, number, checkbox, radio, choice or image field, or a button."""

    name: str
    type: str = "text"
    label: str | None = None
    page: int | str | Sequence[int] | None = None
    box: Box | None = None
    anchor: Anchor | None = None
    required: bool | None = None
    read_only: bool | None = None
    no_export: bool | None = None
    default: str | bool | int | float | Sequence[str] | None = None
    border: str | bool | None = None
    border_width: float | None = None
    border_style: str | None = None
    background: str | None = None
    color: str | None = None
    font_size: float | None = None
    align: str | None = None
    multiline: bool | None = None
    comb: bool | None = None
    max_length: int | None = None
    value: str | None = None
    buttons: Sequence[RadioButton] | None = None
    options: Sequence[str | tuple[str, str]] | None = None
    combo: bool | None = None
    editable: bool | None = None
    multi_select: bool | None = None
    format: str | None = None
    min: float | str | None = None
    max: float | str | None = None
    sum: Sequence[str] | None = None
    rich_text: bool | None = None
    caption: str | None = None
    action: str | None = None
    url: str | None = None
    fields: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    flags: Sequence[str] | None = None
    file: str | None = None


@dataclass(frozen=True, kw_only=True)
class Lock:
    """What a signature locks: give one of `all`, `include` and `exclude`."""

    all: bool = False
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    permission: str | None = None


@dataclass(frozen=True, kw_only=True)
class CertificateConstraints:
    """Who may sign. A certificate is given as a path, as PEM text, or as bytes."""

    subjects: Sequence[FileSource] | None = None
    issuers: Sequence[FileSource] | None = None
    policies: Sequence[str] | None = None
    subject_dn: Mapping[str, str] | None = None
    key_usage: Sequence[str | Sequence[str]] | None = None
    url: str | None = None


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """How a signature is made. They bind under `require` and are advice under `prefer`."""

    filter: str | None = None
    subfilters: Sequence[str] | None = None
    digests: Sequence[str] | None = None
    version: float | None = None
    reasons: Sequence[str] | None = None
    attestations: Sequence[str] | None = None
    timestamp: str | bool | None = None
    revocation_info: bool | None = None
    lock_document: bool | str | None = None
    appearance: str | None = None
    certify: str | bool | None = None
    certificate: CertificateConstraints | None = None


@dataclass(frozen=True, kw_only=True)
class SignatureField:
    """A signature field with its rules. It is invisible without `box` or `anchor`."""

    name: str
    label: str | None = None
    page: int | str | Sequence[int] | None = None
    box: Box | None = None
    anchor: Anchor | None = None
    lock: Lock | None = None
    require: Constraints | None = None
    prefer: Constraints | None = None
    date_field: str | None = None


@dataclass(frozen=True, kw_only=True)
class Policy:
    """What `verify` demands of the signatures as a whole. A PDF has no place for it."""

    order: Sequence[str] = ()
    profile: str | None = None
    extra_signatures: bool = True
    optional: Sequence[str] = ()
    distinct_signers: bool = False
    qualified: bool = False
    original: FileSource | None = None


@dataclass(frozen=True, kw_only=True)
class PageTemplate:
    """A page, with its fields, of which `fill` can add copies. A `hidden` one is taken out of the document."""

    name: str
    page: int
    hidden: bool = False


@dataclass(frozen=True, kw_only=True)
class TemplateFile:
    """A sigkit template: the fields of a form, its signatures, and their rules."""

    version: int = FORMAT_VERSION
    field: Sequence[Field] = ()
    signature: Sequence[SignatureField] = ()
    page_template: Sequence[PageTemplate] = ()
    policy: Policy | None = None


@dataclass(frozen=True, kw_only=True)
class Template:
    """Serves both `prepare`, which writes it into a PDF, and `verify`, which holds a PDF to it."""

    fields: Sequence[Field] = ()
    signatures: Sequence[SignatureField] = ()
    page_templates: Sequence[PageTemplate] = ()
    policy: Policy | None = None

    @classmethod
    def load(cls, file: Material) -> "Template":
        """Reads a TOML file, or its bytes. Paths in it are relative to the file."""
        read = read_toml(file, TemplateFile, "template")
        signatures = [
            replace(signature, require=_resolved(signature.require, file), prefer=_resolved(signature.prefer, file))
            for signature in read.signature
        ]
        policy = read.policy
        if policy and is_path(policy.original):
            policy = replace(policy, original=relative_to(file, os.fspath(policy.original)))
        return cls(fields=read.field, signatures=signatures, page_templates=read.page_template, policy=policy)


def _resolved(constraints: Constraints | None, file: Material) -> Constraints | None:
    def located(sources: Sequence[Material] | None) -> list[Material] | None:
        return None if sources is None else [relative_to(file, os.fspath(s)) if is_path(s) else s for s in sources]

    if constraints is None or (wanted := constraints.certificate) is None:
        return constraints
    return replace(
        constraints, certificate=replace(wanted, subjects=located(wanted.subjects), issuers=located(wanted.issuers))
    )


def as_template(template: Template | Material) -> Template:
    return template if isinstance(template, Template) else Template.load(template)
