"""A PDF as a series of revisions."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from sigkit.basics.inputs import Secret, reveal
from sigkit.errors import InputError
from sigkit.pdf.file.containers import check_containers, check_encrypted_containers
from sigkit.pdf.file.objects import entry, integer
from sigkit.pdf.file.offsets import sound_size
from sigkit.pdf.file.revisions import Revision, find_revisions, header_offset
from sigkit.pdf.file.snapshot import READ_ERRORS, Damaged, Snapshot, WrongPassword, unreadable
from sigkit.pdf.file.source import DocumentInput, Source
from sigkit.pdf.file.streams import Decoder
from sigkit.pdf.form.fields import APPEND_ONLY
from sigkit.rules.findings import Finding

warnings.filterwarnings("ignore", "This document has .* form widget", module=__name__)  # from saving a repair

_OBJECT_START = re.compile(rb"\d\s+\d+\s+obj\b")
_ENDING = re.compile(rb"(%%EOF|startxref|trailer)(?!.*\d\s+\d+\s+obj\b)", re.DOTALL)


class Document:
    """`current` is the last revision. A password that is a function is asked for only if the file needs one."""

    def __init__(self, source: Source, password: Secret = None) -> None:
        if source.size == 0:
            raise InputError(f"{source.name} is empty.")
        if header_offset(source) < 0:
            raise InputError(f"{source.name} is not a PDF: it has no %PDF header.")
        self.password = b"" if callable(password) else reveal(password) or b""
        self.notes: list[Finding] = []
        self._load(source, password)

    def _load(self, source: Source, password: Secret = None) -> None:
        self.source = source
        self.sound_size: int | None = None  # above every object's number, once the raw offsets are known to hold
        self.decoder = Decoder(source.size)
        self.revisions = find_revisions(source)
        if not self.revisions:
            self.reject_truncation()
        encrypted_containers = check_containers(source, self.revisions)
        try:
            self._open_last()
        except WrongPassword:
            if not callable(password):
                raise
            self.password = reveal(password) or b""
            self._open_last()
        check_encrypted_containers(self.current.pdf, encrypted_containers)

    def _open_last(self) -> None:
        """Where the xref is of no use, qpdf's recovery is tried, and forced if qpdf would rather trust the xref."""
        for revision in (*self.revisions[-1:], self._as_a_whole):
            try:
                self.current = self.open(revision)
                break
            except Damaged:
                continue
        else:
            self.current = self._open_what_can_be()
        if self.current.revision.xref is None:
            self.revisions = [self.current.revision]

    def _open_what_can_be(self) -> Snapshot:
        """If a signed file is beyond repair, the revision before is taken, and the rest counts as trailing bytes."""
        try:
            return self.open_repaired(1)
        except Damaged:
            if len(self.revisions) < 2 or not (earlier := self.open(self.revisions[-2])).form.is_signed:
                raise
        self.revisions.pop()
        return earlier

    @property
    def _as_a_whole(self) -> Revision:
        return Revision(1, self.source.size, self.source.size, None)

    def open(self, revision: Revision) -> Snapshot:
        return Snapshot(self.source, revision, self.password, self.decoder)

    def open_repaired(self, number: int) -> Snapshot:
        """The whole file as a reader finds it that searches for objects, as the revision of this number."""
        hidden = self.source.plus(b"\nstartxref\n0\n%%EOF\n")
        snapshot = Snapshot(hidden, Revision(number, hidden.size, hidden.size, None), self.password, self.decoder)
        snapshot.revision = replace(self._as_a_whole, number=number)
        return snapshot

    def close(self) -> None:
        self.current.close()

    def append(self, tail: bytes) -> None:
        self.close()
        self._load(self.source.plus(tail))

    @property
    def trailing_bytes(self) -> int:
        """How much follows the last revision, white space aside."""
        return self.source.size - self.revisions[-1].padded_end

    @property
    def has_unreadable_update(self) -> bool:
        """Whether objects follow the last revision."""
        return bool(_OBJECT_START.search(self.source.read(self.revisions[-1].end, 1 << 12)))

    def reject_truncation(self) -> None:
        """A file that stops among its objects has lost some of them, and no repair brings them back."""
        start = self.revisions[-1].end if self.revisions else 0
        if self.revisions and not self.has_unreadable_update:
            return
        start = max(start, self.source.size - (1 << 12))
        if not _ENDING.search(self.source.read(start, 1 << 12)):
            raise InputError(f"{self.source.name} is truncated: it stops before its cross-reference table.")

    def make_appendable(self) -> None:
        """An update on top of a broken xref is unreadable elsewhere, so an unsigned file is rewritten first."""
        last = self.revisions[-1]
        if last.xref and not last.is_odd:
            self.sound_size = sound_size(self.source, last.chain, self.decoder)
        if self.sound_size is None:
            self.current.pdf.fix_dangling_references()  # loads every object, which brings a wrong entry to light
        is_sound = last.xref is not None and not self.has_unreadable_update and not self.current.was_reconstructed
        if is_sound and (not last.is_odd or _must_be_kept(self.current)):
            if self.trailing_bytes and self.current.form.is_signed:
                raise InputError(f"{self.source.name} is signed, but has stray bytes after its end. It was left as is.")
            return
        self.reject_truncation()
        recovered = self.current if last.xref is None or is_sound else self.open(self._as_a_whole)
        with closing(recovered):
            if _must_be_kept(self.current) or _must_be_kept(recovered):
                raise InputError(
                    f"{self.source.name} has a broken cross-reference table, and is signed or marked append-only, "
                    "so a repair would destroy what it protects. It was left as is."
                )
            if not len(recovered.pages):
                raise InputError(f"{self.source.name} is damaged: no page can be recovered.")
            encrypted, repaired = recovered.pdf.is_encrypted, io.BytesIO()
            recovered.pdf.save(
                repaired, encryption=encrypted, deterministic_id=not encrypted, fix_metadata_version=False
            )
        self.close()
        self._load(self.source.rewritten(repaired.getvalue()))
        message = "The file had a broken cross-reference table, so it was rewritten first. Check that it looks right."
        self.notes.append(Finding("document.repaired", "warning", message))


def _must_be_kept(snapshot: Snapshot) -> bool:
    flags = integer(entry(snapshot.form.dictionary, "/SigFlags"))
    return bool(flags & APPEND_ONLY) or snapshot.form.is_signed or entry(snapshot.root, "/Perms") is not None


@contextmanager
def open_document(
    document: DocumentInput | Source, password: Secret = None, *, to_append: bool = False
) -> Iterator[Document]:
    with (
        closing(document if isinstance(document, Source) else Source(document)) as source,
        open_source(source, password) as opened,
    ):
        if to_append:
            from sigkit.pdf.form.adopting import adopt_widgets  # it writes an update, which needs this module

            opened.make_appendable()
            opened.notes += adopt_widgets(opened)
        yield opened


@contextmanager
def open_source(source: Source, password: Secret) -> Iterator[Document]:
    """qpdf reads lazily, so damage can come to light anywhere in the block."""
    try:
        with closing(Document(source, password)) as document:
            yield document
    except READ_ERRORS as error:
        raise unreadable(source.name, error) from None
