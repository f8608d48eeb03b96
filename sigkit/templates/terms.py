"""What a document is held to: a template, an original, or both."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sigkit.basics.inputs import Material, is_path, reason_of
from sigkit.errors import InputError
from sigkit.pdf.file.document import Document
from sigkit.rules.findings import Finding
from sigkit.rules.locks import FieldLock
from sigkit.rules.policy import Process
from sigkit.templates.meaning import process_of
from sigkit.templates.model import Template, as_template


@dataclass(frozen=True)
class Terms:
    template: Template | None = None
    process: Process | None = None
    original: Material | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Terms":
        """From the keywords `template` and `original`. The keyword wins over the template's policy."""
        template = None if (given := options.get("template")) is None else as_template(given)
        original = options.get("original")
        if original is None and template and template.policy:
            original = template.policy.original
        return cls(
            template, process_of(template) if template else None, None if original is None else _located(original)
        )

    @property
    def locks(self) -> dict[str, FieldLock]:
        return self.process.locks if self.process else {}

    def check(self, document: Document) -> Iterator[Finding]:
        """The document and its fields. Its signatures are for `rules.policy` to judge."""
        if self.original is not None:
            from sigkit.audit.original import check_original

            yield from check_original(document, self.original)
        if self.template:
            from sigkit.templates.comparing import compare_fields

            yield from compare_fields(self.template, document)


def _located(original: Material) -> Material:
    """A batch's workers may run in another folder."""
    if isinstance(original, bytes):
        return original
    if not is_path(original):
        raise InputError("The original must be a path or bytes.")
    try:
        os.stat(original)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the original {os.fspath(original)}: {reason_of(error)}.") from None
    return os.path.abspath(original)
