"""Draws on top of what a page holds."""

from collections.abc import Iterable

from pikepdf import Array, Dictionary, Stream, parse_content_stream

from sigkit.errors import InputError
from sigkit.pdf.file.objects import Value, entries, entry, items
from sigkit.pdf.file.update import Update


def draw_over(update: Update, page: int, drawings: Iterable[tuple[str, Stream]]) -> None:
    """Each drawing is a form XObject in the page's own space, with the operator that begins its marked content."""
    pages = update.snapshot.pages
    if (ref := pages.refs[page - 1])[0] < 0:
        raise InputError(f"Page {page} is not an indirect object, so nothing can be put on it.")
    resources = entries(pages.inherited(ref, "/Resources"))  # a copy, as pages may share them
    named, operations, count = entries(resources.get("/XObject")), [], 0
    for marking, drawing in drawings:
        while (name := f"/Sigkit{count}") in named:
            count += 1
        named[name] = drawing
        operations.append(f"{marking} q {name} Do Q EMC")
    node = update.edit(ref)
    contents = entry(node, "/Contents")
    streams = [part for part in items(contents) or [contents] if isinstance(part, Stream)]
    saves, restores = _fence(update, node, streams)
    node.Resources = Dictionary({**resources, "/XObject": Dictionary(named)})
    ending = "\n" + "Q\n" * restores + "\n".join(operations) + "\n"
    node.Contents = Array([update.add_stream(b"q\n" * saves), *streams, update.add_stream(ending.encode())])


def _fence(update: Update, page: Value, streams: list[Stream]) -> tuple[int, int]:
    """How many q before the content and Q after it bring back the first graphics state, even if it is unbalanced."""
    for stream in streams:
        update.snapshot.decoder.data(stream)  # keeps to the limit on size
    depth = lowest = 0
    for instruction in parse_content_stream(page, "q Q") if streams else ():
        depth += 1 if str(instruction.operator) == "q" else -1
        lowest = min(lowest, depth)
    return 1 - lowest, 1 - lowest + depth
