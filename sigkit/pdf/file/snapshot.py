"""One revision of a document, opened with qpdf."""

import io
import os
import re
import unicodedata
from collections.abc import Collection
from functools import cached_property
from typing import BinaryIO

import pikepdf

from sigkit.errors import InputError
from sigkit.pdf.file import limits
from sigkit.pdf.file.nodes import Nodes
from sigkit.pdf.file.objects import Ref, entry, integer
from sigkit.pdf.file.revisions import Revision, header_offset
from sigkit.pdf.file.source import Source
from sigkit.pdf.file.streams import Decoder
from sigkit.pdf.file.written import text_at
from sigkit.pdf.file.xref import packed_objects, restated
from sigkit.pdf.form.fields import Form
from sigkit.pdf.form.pages import Pages

# What pikepdf raises for a file that it cannot make sense of.
READ_ERRORS = (pikepdf.PdfError, pikepdf.QpdfRuntimeError, pikepdf.DataDecodingError, MemoryError, UnicodeError)
_GUESSED_END = re.compile(r"object (\d+) (\d+).*(?:recover stream length|not followed by proper line)")


class WrongPassword(InputError):
    pass


class Unsupported(InputError):
    pass


class Damaged(InputError):
    pass


class Snapshot:
    def __init__(self, source: Source, revision: Revision, password: bytes, decoder: Decoder) -> None:
        limits.cap_decoding()
        self.revision, self.decoder, self._source = revision, decoder, source
        self._warnings: list[str] = []
        self._guessed: set[Ref] = set()
        self._unpacked: dict[int, dict[int, bytes]] = {}
        self._view = _view_for_qpdf(source, revision, decoder)
        try:
            self.pdf = self._open(source.name, password)
            self._check_warnings()
        except BaseException:
            self._view.close()
            raise
        self.root = self.pdf.Root
        self.nodes = Nodes(self.pdf, decoder)

    def _open(self, name: str, password: bytes) -> pikepdf.Pdf:
        # pikepdf reads through Python unless it is given a path, and that takes five times as long.
        descriptor = self._view.fileno() if isinstance(getattr(self._view, "raw", None), io.FileIO) else -1
        file = path if os.path.exists(path := f"/dev/fd/{descriptor}") else self._view
        # No password comes first, as pikepdf prints a warning about one that it does not need.
        for spelling in dict.fromkeys([b"", *_spellings(password)]):
            try:
                # Without inherit_page_attributes=False, qpdf edits pages in memory and they look changed.
                pdf = pikepdf.open(file, password=spelling, inherit_page_attributes=False, conversion_mode="implicit")
            except pikepdf.PasswordError:
                continue
            except (*READ_ERRORS, ValueError, OverflowError, RuntimeError) as error:
                if "unsupported encryption filter" in str(error):
                    raise Unsupported(
                        f"{name} is encrypted for a certificate or by a plug-in. sigkit opens only files that are "
                        "encrypted with a password."
                    ) from None
                raise unreadable(name, error) from None
            if spelling or not (password and pdf.is_encrypted):
                return pdf
            pdf.close()
        if password:
            raise WrongPassword(f"The password for {name} is wrong.")
        raise WrongPassword(f"{name} is encrypted. Give its password, as with SIGKIT_PDF_PASSWORD.")

    def close(self) -> None:
        self.pdf.close()
        self._view.close()

    @cached_property
    def form(self) -> Form:
        return Form(self.root, self.nodes)

    @cached_property
    def pages(self) -> Pages:
        return Pages(self.root, self.nodes)

    def follow(self, earlier: "Snapshot", stale: Collection[Ref]) -> None:
        """Reads the trees at the cost of the change, given all that may differ from the revision before."""
        self.form = Form(self.root, self.nodes, earlier.form, stale)
        self.pages = Pages(self.root, self.nodes, earlier.pages, stale)

    def written(self, ref: Ref) -> bytes:
        """An object's text in the file. The first call reads the whole table of objects."""
        if (place := self._places.get(ref)) is None:
            return b""
        if place.offset is not None:
            return text_at(self._source, header_offset(self._source) + place.offset)
        if (number := place.obj_stream_number or 0) not in self._unpacked:
            container = self.pdf.get_object(number, 0)
            self._unpacked[number] = dict(packed_objects(self.decoder.data(container), container))
        return self._unpacked[number].get(ref[0], b"")

    @cached_property
    def _places(self) -> dict[Ref, pikepdf.XrefEntry]:
        return self.pdf.get_xref_table()

    @property
    def size(self) -> int:
        return integer(entry(self.pdf.trailer, "/Size"))

    @property
    def warnings(self) -> list[str]:
        self._check_warnings()
        return self._warnings

    def _check_warnings(self) -> None:
        """qpdf takes a stream past the limit for a damaged one, and goes on without it."""
        self._warnings += (new := self.pdf.get_warnings())
        if any("memory limit" in warning for warning in new):
            raise unreadable(self._source.name, MemoryError())
        self._guessed.update((int(match[1]), int(match[2])) for match in map(_GUESSED_END.search, new) if match)

    def guessed_end(self, stream: pikepdf.Stream) -> bool:
        """Whether qpdf had to guess at the extent of a stream's data. Viewers guess in other ways."""
        self._check_warnings()
        return stream.objgen in self._guessed

    @property
    def was_reconstructed(self) -> bool:
        """Whether qpdf gave up on the xref. It does so silently, and only when it meets a wrong entry."""
        return any("Attempting to reconstruct" in warning for warning in self.warnings)

    @cached_property
    def pdfa_part(self) -> int | None:
        metadata = entry(self.root, "/Metadata")
        try:
            xmp = self.decoder.data(metadata) if isinstance(metadata, pikepdf.Stream) else b""
        except READ_ERRORS:
            return None
        claim = re.search(rb"pdfaid:part(?:\s*=\s*['\"]|(?:\s[^<>]*)?>)\s*(\d)", xmp)
        return int(claim[1]) if claim else None


def _view_for_qpdf(source: Source, revision: Revision, decoder: Decoder) -> BinaryIO:
    if not revision.is_odd:
        return source.view(revision.end)
    try:
        longer = source.prefix(revision.end).plus(restated(source, revision.chain, revision.end, decoder))
    except (*READ_ERRORS, ValueError) as error:
        raise unreadable(source.name, error) from None
    return longer.view(longer.size)


def unreadable(name: str, error: Exception) -> InputError:
    cause = re.sub(r"^(stream <.*>|[^\s:]*)[^:]*: ", "", str(error)).rstrip(".")
    if isinstance(error, MemoryError) or "memory limit" in cause:
        return limits.LimitExceeded(
            f"{name} has a stream that decodes past the limit of {limits.DECODED_STREAM >> 20} MB."
        )
    return Damaged(f"{name} is damaged and cannot be read: {cause}.")


def _spellings(password: bytes) -> list[bytes]:
    """AES-256 takes a password as normalised UTF-8, and the older ciphers as PDFDocEncoding."""
    text = unicodedata.normalize("NFKC", password.decode(errors="replace"))
    return [password, text.encode(), text.encode("pdfdoc_pikepdf", errors="ignore") or password]
