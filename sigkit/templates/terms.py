"""What a document is held to: a template, an original, or both."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sigkit.basics.inputs import Material, is_path, label_of
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.revisions import header_offset
from sigkit.pdf.file.source import Source
from sigkit.pdf.form.fields import Form
from sigkit.rules.findings import Finding
from sigkit.rules.locks import FieldLock
from sigkit.rules.policy import Process
from sigkit.rules.words import composed, quoted

if TYPE_CHECKING:
    from sigkit.templates.model import Template


@dataclass(frozen=True)
class Terms:
    template: "Template | None" = None
    process: Process | None = None
    original: Material | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Terms":
        """From the keywords `template` and `original`. The keyword wins over the template's policy."""
        template, process, original = None, None, options.get("original")
        if (given := options.get("template")) is not None:
            from sigkit.templates.meaning import process_of
            from sigkit.templates.model import as_template

            template = as_template(given)
            process = process_of(template)
            if original is None and template.policy:
                original = template.policy.original
        return cls(template, process, None if original is None else _located(original))

    @property
    def locks(self) -> dict[str, FieldLock]:
        return self.process.locks if self.process else {}

    def check(self, document: Document) -> Iterator[Finding]:
        """The document and its fields. Its signatures are for `rules.policy` to judge."""
        if self.original is not None:
            from sigkit.audit.original import check_original

            yield from check_original(document, self.original, self.process.slots if self.process else ())
        if self.template:
            from sigkit.templates.comparing import compare_fields

            yield from compare_fields(self.template, document)

    def check_values(self, form: Form, names: Iterable[str]) -> Iterator[Finding]:
        """Those that were just filled in."""
        from sigkit.templates.comparing import unfit_value

        filled = {composed(name.strip()) for name in names}
        for spec in (spec for spec in (self.template.fields if self.template else ()) if composed(spec.name) in filled):
            for fault in (fault for field in form.named(spec.name) for fault in unfit_value(form, field, spec)):
                yield Finding("field.value", "error", f"The template's field {quoted(spec.name)} {fault}.", spec.name)


def _located(original: Material) -> Material:
    """A batch's workers may run in another folder."""
    if not isinstance(original, bytes) and not is_path(original):
        raise InputError("The original must be a path or bytes.")
    with closing(Source(original)) as source:
        if header_offset(source) < 0:
            raise InputError(f"{label_of(original, 'original')} is not a PDF, so it cannot be the original.")
    return original if isinstance(original, bytes) else os.path.abspath(original)
