"""The files of a batch: which there are, where each goes, and which are done."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from sigkit._input import FilePath, reason_of
from sigkit._request import Request
from sigkit.errors import InputError
from sigkit.pdf.document import open_document
from sigkit.pdf.source import Source
from sigkit.rules.certificate import Certificate
from sigkit.rules.words import composed


@dataclass(frozen=True)
class Item:
    """`path` and `output` are absolute, for the worker. The names are as the user gave them."""

    name: str
    path: str
    below: str  # its path below the folder that was named, or its file name
    output: str | None = None
    output_name: str | None = None


def expand(documents: Iterable[FilePath], out_dir: FilePath | None = None) -> list[Item]:
    """A folder stands for the PDFs in and below it, less those in `out_dir`. Each file comes once."""
    items: dict[str, Item] = {}
    for given in [documents] if isinstance(documents, str | os.PathLike) else documents:
        document = os.fsdecode(given)
        is_folder = os.path.isdir(document)
        names = list(_pdfs_below(document, out_dir and os.path.realpath(out_dir))) if is_folder else [document]
        if not names:
            raise InputError(f"The folder {document} holds no PDF file.")
        for name in names:
            below = name[len(os.path.join(document, "")) :] if is_folder else os.path.basename(name)
            items.setdefault(os.path.realpath(name), Item(name, os.path.abspath(name), below))
    return list(items.values())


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


def make_folder(path: FilePath) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {os.fspath(path)}: {reason_of(error)}.") from None


def is_finished(item: Item, certificate: Certificate, request: Request) -> bool:
    """Whether the output is the input with this signer's signature. Raises for any other signed file."""
    if item.output is None or not os.path.exists(item.output):
        return False
    from sigkit.audit.history import read_history

    try:
        with open_document(item.output, request.password) as output:
            records = [signing.record for signing in read_history(output).signings if not signing.record.is_timestamp]
    except InputError:
        return False
    ends = [
        record.coverage.end
        for record in records
        if not isinstance(record.coverage, str)
        and certificate.der in record.coverage.contents
        and composed(request.field or record.field) == composed(record.field)
    ]
    if os.path.exists(item.path) and os.path.samefile(item.path, item.output):
        return bool(ends)
    if not records:
        return False
    with open_document(item.path, request.password, to_append=True) as original, closing(Source(item.output)) as signed:
        size = original.source.size
        is_copy = signed.size >= size and all(
            a == b for a, b in zip(original.source.chunks(0, size), signed.chunks(0, size), strict=True)
        )
        if is_copy and (signed.size == size or any(end > size for end in ends)):
            return signed.size > size
    raise InputError(f"{item.output_name} is another signed document. Move it away, or choose another folder.")
