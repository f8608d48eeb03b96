"""The packets of an XFA resource (ISO 32000-1 12.7.8), and the nodes of its data."""

from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass

from pikepdf import Array, Stream, String

from sigkit.pdf.file.objects import Value, entry, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.xfa_xml import MOST_BYTES, Element, NotUnderstood, parse, written

DATA_SPACE = "http://www.xfa.org/schema/xfa-data/1.0/"
_MOST_PACKETS = 100
Path = tuple[tuple[str, int], ...]  # from xfa:data down: each name, and its index among its namesakes


@dataclass(frozen=True)
class Resource:
    document: Element
    names: tuple[str, ...]  # of an array's packets; none for one stream
    template: Element
    datasets: Element  # an empty one, outside the document, if the form has none
    data: Element


def read_resource(snapshot: Snapshot) -> Resource:
    xfa = entry(snapshot.form.dictionary, "/XFA")
    names, document = _joined(snapshot, xfa) if isinstance(xfa, Array) else ((), parse(_bytes(snapshot, xfa)))
    root = document.children()[0]
    templates, datasets = root.children("template"), root.children("datasets") or [_no_datasets()]
    if len(templates) != 1 or len(datasets) != 1 or datasets[0].space != DATA_SPACE:
        raise NotUnderstood("it does not have one template and one packet of data")
    if not datasets[0].children("data"):
        datasets[0].content.insert(0, Element(datasets[0].tag.removesuffix("sets"), datasets[0].spaces))
    data, *more = datasets[0].children("data")
    if more or data.space != DATA_SPACE:
        raise NotUnderstood("it does not have one set of data")
    return Resource(document, names, templates[0], datasets[0], data)


def _no_datasets() -> Element:
    return Element("xfa:datasets", {"xfa": DATA_SPACE, "xmlns": ""}, {"xmlns:xfa": DATA_SPACE})


def _bytes(snapshot: Snapshot, stream: Value) -> bytes:
    data = snapshot.decoder.plain_data(stream, MOST_BYTES) if isinstance(stream, Stream) else None
    if data is None or snapshot.guessed_end(stream):
        raise NotUnderstood("a packet is damaged, too large or stored in an unusual way")
    return data


def _joined(snapshot: Snapshot, xfa: Array) -> tuple[tuple[str, ...], Element]:
    """Some readers join the packets and others pick them by name, so each must be the element that it is named for."""
    members = list(xfa)
    if not 0 < len(members) <= 2 * _MOST_PACKETS or len(members) % 2:
        raise NotUnderstood("its list of packets is faulty")
    if not all(isinstance(name, String) for name in members[::2]):
        raise NotUnderstood("a packet has no name")
    names = tuple(text_of(name) or "" for name in members[::2])
    packets = [(name, _bytes(snapshot, stream)) for name, stream in zip(names, members[1::2], strict=True)]
    first, last = b"<xdp>", b"</xdp>"
    if len(packets) > 1 and packets[-1][1].lstrip().startswith(b"</"):
        (_, first), *packets, (_, last) = packets
    if sum(len(first) + len(data) + len(last) for _, data in packets) > MOST_BYTES:
        raise NotUnderstood("its XML is larger than the limit")
    document = parse(first + last)
    if document.children()[0].children() or names.count("datasets") != [own for own, _ in packets].count("datasets"):
        raise NotUnderstood("its first or last packet holds more than a tag")
    for name, data in packets:
        holder = parse(first + data + last).children()[0]
        held = [element.name for element in holder.children()]
        if len(held) > 1 or ({name, *held} & {"template", "datasets"} and held != [name]):
            raise NotUnderstood("a packet is not what its name says")
        document.children()[0].content += holder.content
    return names, document


def write_data(update: Update, resource: Resource) -> None:
    """Into a new stream, since the old one may have another use."""
    form, names = update.edit_path(update.snapshot.root, "/AcroForm"), resource.names
    if not names:
        if resource.datasets not in (root := resource.document.children()[0]).content:
            root.content.append(resource.datasets)
        form.XFA = update.add_stream(written(resource.document))
        return
    members, stream = list(form.XFA), update.add_stream(written(resource.datasets))
    if "datasets" in names:
        members[2 * names.index("datasets") + 1] = stream
    else:
        after = 2 * names.index("template") + 2
        members[after:after] = [String("datasets"), stream]
    form.XFA = Array(members)


def nodes_below(group: Element, values: Container[Path] = (), above: Path = ()) -> Iterator[tuple[Path, Element]]:
    """In the order of the document. What is inside the nodes at `values` is left out."""
    seen = Counter[str]()
    for child in group.children():
        path = (*above, (child.name, seen[child.name]))
        seen[child.name] += 1
        yield path, child
        if path not in values:
            yield from nodes_below(child, values, path)
