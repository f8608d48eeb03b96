"""Builds PDFs, and appends to them, without any of sigkit's code."""

import io
import re
import zlib
from pathlib import Path

import pikepdf
from pikepdf import Array, Dictionary, Name

parse = lambda source: pikepdf.Object.parse(source.encode())  # noqa: E731


def saved(pdf, **options):
    pdf.save(out := io.BytesIO(), **options)
    return out.getvalue()


def opened(data, **options):
    return pikepdf.open(io.BytesIO(data), inherit_page_attributes=False, **options)


def stored(name, data):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return name


def standard_font(pdf, name="Helvetica"):
    return pdf.make_indirect(parse(f"<</Type/Font/Subtype/Type1/BaseFont/{name}/Encoding/WinAnsiEncoding>>"))


def blank(pages=1, content=b"", page=None, **options):
    pdf = pikepdf.new()
    for _ in range(pages):
        added = pdf.add_blank_page()
        added.Resources = Dictionary(Font=Dictionary(F=standard_font(pdf)))
        added.Contents = pdf.make_stream(content)
        for key, value in (page or {}).items():
            added[f"/{key}"] = value
    return saved(pdf, **options)


def look(pdf, text, font=None):
    resources = Dictionary(Font=Dictionary(F=font or standard_font(pdf)))
    content = f"BT /F 11 Tf 3 8 Td ({text}) Tj ET".encode()
    return pdf.make_stream(content, Subtype=Name.Form, BBox=[0, 0, 180, 24], Resources=resources)


def form(seed=None, lock=None, change=None, **options):
    """Two pages. Text fields price, price2, memo, party.name and party.town; signature fields first and second."""
    pdf = opened(blank(2, b"BT /F 14 Tf 72 740 Td (Agreement) Tj ET"))
    page = pdf.pages[0].obj
    page.Annots = Array()

    def widget(title, kind, **entries):
        top = 700 - 40 * len(page.Annots)
        place = {"Subtype": Name.Widget, "Rect": [72, top - 24, 252, top], "F": 4, "P": page}
        page.Annots.append(pdf.make_indirect(Dictionary(T=title, FT=Name(kind), **place, **entries)))
        return page.Annots[-1]

    def text(title, **entries):
        return widget(title, "/Tx", V="100", AP=Dictionary(N=look(pdf, "100")), **entries)

    fields = [text("price"), text("price2"), text("memo"), party := pdf.make_indirect(Dictionary(T="party"))]
    party.Kids = [text("name", Parent=party), text("town", Parent=party)]
    fields += [first := widget("first", "/Sig"), widget("second", "/Sig")]
    for key, value in (("/SV", seed), ("/Lock", lock)):
        if value is not None:
            first[key] = pdf.make_indirect(parse(value) if isinstance(value, str) else value)
    fonts = Dictionary(Font=Dictionary(Helv=standard_font(pdf)))
    pdf.Root.AcroForm = pdf.make_indirect(Dictionary(Fields=fields, SigFlags=1, DA="/Helv 11 Tf 0 g", DR=fonts))
    pdf.docinfo["/Title"] = "Agreement"
    if change:
        change(pdf)
    return saved(pdf, min_version="1.7", **options)


def field(pdf, name):
    kids = pdf.Root.AcroForm.Fields
    for part in name.split("."):
        node = next(kid for kid in kids if kid.get("/T") == part)
        kids = node.get("/Kids")
    return node


def text_of(value):
    if not isinstance(value, pikepdf.Stream):
        return value.unparse(True) if isinstance(value, pikepdf.Object) else str(value).lower().encode()
    data = value.read_raw_bytes()
    header = Dictionary({**{key: item for key, item in value.items()}, "/Length": len(data)})  # noqa: C416
    return header.unparse() + b"\nstream\n" + data + b"\nendstream"


def edited(data, edit):
    """Appends whatever `edit` changes in the opened file."""
    with opened(data) as pdf:
        before = {ref: text_of(pdf.get_object(ref)) for ref in pdf.get_xref_table()}
        edit(pdf)
        last = pdf.make_indirect(Dictionary()).objgen[0]
        refs = [*before, *((number, 0) for number in range(max(before)[0] + 1, last))]
        after = {ref: text_of(pdf.get_object(ref)) for ref in refs if pdf.get_object(ref) is not None}
        changed = {ref[0]: text for ref, text in after.items() if before.get(ref) != text}
        return appended(data, changed, root=pdf.trailer.Root.objgen[0])


def appended(data, objects, *, root=None, size=None, entries=None, extra=b""):
    """Appends objects given as text by number; None frees one. `entries` adds xref rows that point anywhere."""
    with opened(data) as pdf:
        info = b"/Info %d 0 R" % pdf.trailer.Info.objgen[0] if "/Info" in pdf.trailer else b""
        root, least = root or pdf.Root.objgen[0], int(pdf.trailer.Size)
    out, rows = bytearray(data + b"\n"), {number: b"%010d 00000 n" % at for number, at in (entries or {}).items()}
    for number, text in objects.items():
        rows[number] = b"0000000000 00001 f" if text is None else b"%010d 00000 n" % len(out)
        out += b"" if text is None else b"%d 0 obj\n%b\nendobj\n" % (number, text)
    position = len(out)
    out += b"xref\n0 1\n0000000000 65535 f \n" + b"".join(b"%d 1\n%b \n" % row for row in sorted(rows.items()))
    size = size or max(least, max(rows, default=0) + 1)
    out += b"trailer\n<</Size %d/Root %d 0 R%b/Prev %d%b>>\n" % (size, root, info, last_xref(data), extra)
    return bytes(out + b"startxref\n%d\n%%%%EOF\n" % position)


def with_xref_stream(data, objects, *, indirect_length=False, more=b""):
    """As `appended`, with a stream in place of the table. `more` is added to its rows."""
    with opened(data) as pdf:
        trailer = b"/Root %b/Info %b/Prev %d" % (pdf.Root.unparse(), pdf.trailer.Info.unparse(), last_xref(data))
        own = max(int(pdf.trailer.Size), max(objects) + 1)
    length = b"%d" % (6 * (len(objects) + indirect_length) + len(more))
    if indirect_length:
        objects, length, own = {**objects, own: length}, b"%d 0 R" % own, own + 1
    out, rows = data + b"\n", b""
    for number, text in objects.items():
        rows, out = rows + b"\1" + len(out).to_bytes(4) + b"\0", out + b"%d 0 obj\n%b\nendobj\n" % (number, text)
    index = b" ".join(b"%d 1" % number for number in objects)
    header = b"<</Type/XRef/W[1 4 1]/Index[%b]/Size %d/Length %b%b>>" % (index, own + 1, length, trailer)
    body = b"%d 0 obj\n%b\nstream\n%b\nendstream\nendobj\n" % (own, header, rows + more)
    return out + body + b"startxref\n%d\n%%%%EOF\n" % len(out)


def last_xref(data):
    return int(re.findall(rb"startxref\s+(\d+)", data)[-1])


def from_objects(*objects, trailer=b"", generations=None):
    """A file from the text of objects 1, 2 and so on. The first is the catalog."""
    out, rows = bytearray(b"%PDF-1.7\n"), []
    for number, text in enumerate(objects, 1):
        generation = (generations or {}).get(number, 0)
        rows.append(b"%010d %05d n \n" % (len(out), generation))
        out += b"%d %d obj\n%b\nendobj\n" % (number, generation, text)
    table = b"xref\n0 %d\n0000000000 65535 f \n%b" % (len(rows) + 1, b"".join(rows))
    ending = b"trailer\n<</Size %d/Root 1 0 R%b>>\nstartxref\n%d\n%%%%EOF\n" % (len(rows) + 1, trailer, len(out))
    return bytes(out + table + ending)


CATALOG = b"<</Type/Catalog/Pages 2 0 R>>"
PAGES = b"<</Type/Pages/Count 1/Kids[3 0 R]>>"
PAGE = b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Resources<<>>>>"


def stream(content, entries=b""):
    return b"<</Length %d%b>>\nstream\n%b\nendstream" % (len(content), entries, content)


def hybrid():
    """As Word writes it: a table, then an empty one whose XRefStm lists the objects in an object stream."""
    packed = stream(b"6 0 <</Title(Hybrid)>>", b"/Type/ObjStm/N 1/First 4")
    rows = stream(zlib.compress(bytes([2, 0, 4, 0])), b"/Type/XRef/Size 7/Index[6 1]/W[1 2 1]/Filter/FlateDecode")
    first = from_objects(CATALOG, PAGES, PAGE, packed, rows)
    trailer = b"/Size 7/Root 1 0 R/Info 6 0 R/Prev %d/XRefStm %d" % (last_xref(first), first.index(b"5 0 obj"))
    return first + b"xref\n0 0\ntrailer\n<<%b>>\nstartxref\n%d\n%%%%EOF" % (trailer, len(first))


def write_scan(path, size):
    """One page with an unused stream of zeros, left as a hole in the file."""
    head = from_objects(CATALOG, PAGES, PAGE).partition(b"xref")[0]
    offsets = [head.index(b"%d 0 obj" % number) for number in (1, 2, 3)] + [len(head)]
    with open(path, "wb") as file:
        file.write(head + b"4 0 obj\n<</Length %d>>\nstream\n" % size)
        file.seek(size, io.SEEK_CUR)
        file.write(b"\nendstream\nendobj\n")
        position = file.tell()
        file.write(b"xref\n0 5\n0000000000 65535 f \n" + b"".join(b"%010d 00000 n \n" % at for at in offsets))
        file.write(b"trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % position)
