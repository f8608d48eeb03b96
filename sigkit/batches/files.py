"""The files of a batch: which there are, where each goes, and which are done."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

from sigkit.basics.given import Input
from sigkit.basics.inputs import FilePath, reason_of
from sigkit.errors import InputError
from sigkit.pdf.file.document import open_document
from sigkit.pdf.file.limits import LimitExceeded
from sigkit.pdf.file.snapshot import Unsupported, WrongPassword
from sigkit.pdf.file.source import Source
from sigkit.pdf.form.dss import read_dss
from sigkit.pdf.form.signatures import SignatureRecord
from sigkit.pki.envelopes.writing import REVOCATION_ARCHIVE, TIMESTAMP_TOKEN, mentions
from sigkit.rules.certificate import Certificate
from sigkit.rules.findings import errors_in
from sigkit.rules.locks import closes_document
from sigkit.rules.policy import reaches
from sigkit.rules.words import composed, listed
from sigkit.signing.options import SignOptions

_APPLE_DOUBLE = b"\x00\x05\x16\x07"  # RFC 1740, appendix B


@dataclass(frozen=True)
class Item:
    """`path` and `output` are absolute, for the worker. The names are as the user gave them."""

    name: str
    path: str
    below: str  # where its output goes, below the output folder
    output: str | None = None
    output_name: str | None = None
    values: Mapping[str, Input] | None = None  # a row of a mail merge, for the form at `path`
    problem: str | None = None  # why that row cannot be used


def expand(documents: FilePath | Iterable[FilePath], out_dir: FilePath | None = None) -> list[Item]:
    """A folder stands for the PDFs in and below it, less those in `out_dir`. Each file comes once."""
    given = [documents] if isinstance(documents, str | os.PathLike) else list(documents)
    if not all(isinstance(document, str | os.PathLike) for document in given):
        raise InputError("A batch takes the paths of files and folders.")
    paths = [os.fsdecode(document) for document in given]
    folders = {path for path in paths if os.path.isdir(path)}
    items: dict[str, Item] = {}
    for path in paths:
        # Among several, a folder keeps its name, so that a file added later does not change where the others go.
        top = os.path.dirname(os.path.abspath(path)) if path not in folders or len(paths) > 1 else os.path.abspath(path)
        for name in _pdfs_below(path, out_dir and os.path.realpath(out_dir)) if path in folders else [path]:
            if _is_macos_companion(name):
                continue
            absolute = os.path.abspath(name)
            items.setdefault(absolute, Item(name, absolute, absolute[len(os.path.join(top, "")) :]))
    if paths and not items:
        raise InputError(f"There is no PDF file in {listed(sorted(folders or paths))}.")
    return list(items.values())


def _is_macos_companion(path: str) -> bool:
    """On a foreign disk, macOS keeps a file's attributes in ._NAME. A real PDF cannot hide behind such a name."""
    if not os.path.basename(path).startswith("._") or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            start = file.read(1024)
    except OSError:
        return False  # the batch reports why it cannot be read
    return start.startswith(_APPLE_DOUBLE) or b"%PDF-" not in start


def _pdfs_below(folder: str, skipped: FilePath | None) -> Iterator[str]:
    def fail(error: OSError) -> None:
        raise InputError(f"Cannot read the folder {error.filename}: {reason_of(error)}.")

    for parent, folders, files in os.walk(folder, onerror=fail):
        folders[:] = sorted(name for name in folders if os.path.realpath(os.path.join(parent, name)) != skipped)
        yield from (os.path.join(parent, name) for name in sorted(files) if name.lower().endswith(".pdf"))


def with_outputs(items: list[Item], out_dir: FilePath) -> list[Item]:
    """Names that would collide keep enough of their folders to differ, also where a disk ignores letter case."""

    def folded(name: str) -> str:
        return composed(name).casefold()

    names = [item.below for item in items]
    if len(set(map(folded, names))) < len(names):
        common = os.path.commonpath([os.path.dirname(item.path) for item in items])
        names = [os.path.relpath(item.path, common) for item in items]
    inputs, taken, placed = {item.path for item in items}, set[str](), []
    for item, name in zip(items, names, strict=True):
        stem, extension, number = *os.path.splitext(name), 1
        while folded(name) in taken:
            name = f"{stem}-{(number := number + 1)}{extension}"
        taken.add(folded(name))
        output = os.path.abspath(shown := os.path.join(out_dir, name))
        if output != item.path and output in inputs:
            raise InputError(f"The signed copy of {item.name} would replace the input {shown}. Choose another folder.")
        placed.append(replace(item, output=output, output_name=shown))
    return placed


def is_finished(item: Item, certificate: Certificate, options: SignOptions) -> bool:
    """Whether the output is the input with this signer's signature. Raises for any other signed file.

    The values of a row are left to `holds_row`.
    """
    if item.output is None or not os.path.exists(item.output):
        return False
    from sigkit.audit.history import read_history
    from sigkit.values.setting import holds_values

    try:
        with open_document(item.output, options.password) as output:
            history, has_dss = read_history(output), bool(read_dss(output.current).certificates)
            is_filled = item.values is not None or holds_values(output.current.form, options.values)
    except (WrongPassword, LimitExceeded, Unsupported):
        raise in_the_way(item) from None
    except InputError:
        return False
    records = [signing.record for signing in history.signings if not signing.record.is_timestamp]
    stamped = max((signing.record.revision for signing in history.signings if signing.record.is_timestamp), default=0)
    candidates = (
        record for record in records if is_filled if record.revision < stamped or not reaches(options.profile, "B-LTA")
    )
    ends = [end for record in candidates if (end := _end_if_as_requested(record, certificate, options, has_dss))]
    if os.path.exists(item.path) and os.path.samefile(item.path, item.output):
        return bool(ends)
    if not records:
        return False
    with open_document(item.path, options.password, to_append=True) as original, closing(Source(item.output)) as signed:
        size = original.source.size
        is_copy = starts_with(signed, original.source)
        if is_copy and not errors_in(history.findings) and (signed.size == size or any(end > size for end in ends)):
            return signed.size > size
    raise in_the_way(item)


def in_the_way(item: Item) -> InputError:
    what = "this input" if item.values is None else "the form with this row's values,"
    return InputError(f"{item.output_name} is not {what} signed as asked. Move it away, or choose another folder.")


def starts_with(file: Source, start: Source) -> bool:
    size = start.size
    return file.size >= size and all(a == b for a, b in zip(start.chunks(0, size), file.chunks(0, size), strict=True))


def _end_if_as_requested(
    record: SignatureRecord, certificate: Certificate, options: SignOptions, has_dss: bool
) -> int | None:
    if isinstance(coverage := record.coverage, str):
        return None
    agreed = (
        certificate.der in coverage.contents,
        composed(options.field or record.field) == composed(record.field),
        (options.reason, options.location) == (record.reason, record.location),
        options.certify in (None, record.certifies),
        options.subfilter in (None, record.subfilter),
        options.lock_document in (None, any(map(closes_document, record.locks))),
        not (options.tsa or reaches(options.profile, "B-T")) or mentions(coverage.contents, TIMESTAMP_TOKEN),
        not (options.revocation_info or reaches(options.profile, "B-LT"))
        or has_dss
        or mentions(coverage.contents, REVOCATION_ARCHIVE),
    )
    return coverage.end if all(agreed) else None
