"""The experiment behind the strict grammar: each of the 256 bytes, at each kind of boundary between tokens.

Each case writes a signed page again, with one byte in the place of the @. `make grammar` prints for which bytes each
reader still finds that page, and which of them sigkit accepts.
"""

import tempfile
import zlib
from concurrent.futures import ProcessPoolExecutor

import pikepdf

import sigkit

from support import pdfs, viewers
from support.lab import Lab

CONTENT = b"/A gs 0 0 60 30 re f"
RESOURCES = b"/Resources<</ExtGState<</A<</ca 0.5>>>>/ColorSpace<</C[/Indexed/DeviceGray 2<0a5c30>]>>>>"
PAGE = b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 100 100]%b/Contents[5 0 R 4 0 R]/Rotate 90>>" % RESOURCES
PALETTE = b"/C cs 0 sc 0 40 20 20 re f 1 sc 20 40 20 20 re f 2 sc 40 40 20 20 re f\n"

# What stands in the update, and what takes its place. Where the xref follows, its offsets are worked out afterwards.
IN_OBJECTS = {
    "between a key and a number": (b"/Rotate 90", b"/Rotate@90"),
    "between a number and a key": (b"90>>", b"90@>>"),
    "between a key and an array": (b"/Contents[", b"/Contents@["),
    "between two names": (b"/Indexed/DeviceGray", b"/Indexed@/DeviceGray"),
    "between two numbers": (b"100 100]", b"100@100]"),
    "before a number": (b"/Rotate 90", b"/Rotate @90"),
    "inside a reference": (b"4 0 R", b"4@0 R"),
    "before an R": (b"4 0 R", b"4 0@R"),
    "after an R": (b"5 0 R 4", b"5 0 R@4"),
    "before a reference": (b"R 4 0 R", b"R @4 0 R"),
    "inside a comment": (b"/Rotate 90", b"/Rotate 90%x@/Rotate 0\n"),
    "ending a comment": (b"/Rotate 90", b"%x@/Rotate 90\n"),
    "inside a hexadecimal string": (b"<0a5c30>", b"<0a@5c30>"),
    "inside a string": (b"<0a5c30>", b"(@\\\\0)"),
    "after a backslash": (b"<0a5c30>", b"(\\n\\\\\\@0)"),
    "after an octal escape": (b"<0a5c30>", b"(\\12\\134@)"),
    "inside a name's escape": (b"/Rotate", b"/Rotat#6@"),
    "after obj": (b"3 0 obj\n", b"3 0 obj@"),
    "before obj": (b"3 0 obj", b"3 0@obj"),
    "before endobj": (b"90>>\nendobj", b"90>>@endobj"),
    "before stream": (b">>\nstream", b">>@stream"),
    "after stream": (b"stream\nx", b"stream@x"),
    "between stream and its line feed": (b"stream\nx", b"stream@\nx"),
    "before endstream": (b"\nendstream", b"@endstream"),
    "after endstream": (b"endstream\n", b"endstream@"),
}
IN_THE_XREF = {
    "after xref": (b"xref\n0", b"xref@0"),
    "after a subsection's heading": (b"3 2\n", b"3 2@"),
    "at the end of a row": (b"n \ntrailer", b"n@\ntrailer"),
    "before trailer": (b"\ntrailer", b"\n@trailer"),
    "in a comment before trailer": (b"\ntrailer", b"\n%@\ntrailer"),
    "after trailer": (b"trailer\n", b"trailer@"),
    "inside the trailer": (b"/Prev ", b"/Prev@"),
    "after startxref": (b"startxref\n", b"startxref@"),
    "before the end mark": (b"\n%%EOF", b"@%%EOF"),
}
BOUNDARIES = IN_OBJECTS | IN_THE_XREF


def signed_page(lab):
    """It also holds another version of its content, which shows in any viewer that falls back on a repair."""
    shadow = b"5 0 obj\n%b\nendobj\n" % pdfs.stream(b"")
    page = pdfs.from_objects(pdfs.CATALOG, pdfs.PAGES, PAGE, pdfs.stream(CONTENT), pdfs.stream(PALETTE))
    return lab.sign(pdfs.appended(page + shadow, {}), "s", create=True, certify="no-changes")


def written_again(signed, boundary, byte):
    usual, unusual = BOUNDARIES[boundary]
    with pdfs.opened(signed) as pdf:
        page = PAGE.replace(b"/Type", b"/Annots%b/Type" % pdf.pages[0].Annots.unparse())
        size = pdf.trailer.Size

    def varied(text, table):
        return text.replace(usual, unusual.replace(b"@", bytes([byte])), 1) if boundary in table else text

    content = pdfs.stream(zlib.compress(CONTENT), b"/Filter/FlateDecode")
    first, second = (varied(b"%d 0 obj\n%b\nendobj\n" % pair, IN_OBJECTS) for pair in ((3, page), (4, content)))
    rows = b"%010d 00000 n \n%010d 00000 n \n" % (len(signed), len(signed + first))
    ending = (
        b"xref\n0 1\n0000000000 65535 f \n3 2\n%btrailer\n<</Size %d/Root 1 0 R/Prev %d>>\nstartxref\n%d\n%%%%EOF\n"
    )
    return (
        signed
        + first
        + second
        + varied(ending % (rows, size, pdfs.last_xref(signed), len(signed + first + second)), IN_THE_XREF)
    )


def is_accepted(lab, data):
    try:
        return lab.verify(data).ok
    except sigkit.InputError:
        return False


def _by_qpdf(data):
    try:
        with pdfs.opened(data) as pdf:
            return pdf.pages[0].obj.unparse(True), [part.read_bytes() for part in pdf.pages[0].Contents]
    except (pikepdf.PikepdfError, AttributeError, IndexError, TypeError):
        return None


def _ranges(values):
    runs = []
    for value in sorted(values):
        if runs and runs[-1][1] == value - 1:
            runs[-1][1] = value
        else:
            runs.append([value, value])
    return " ".join(f"{low:02x}" if low == high else f"{low:02x}-{high:02x}" for low, high in runs) or "none"


def _try(boundary):
    with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
        signed = signed_page(lab)
        before, cases = viewers.views(signed), {byte: written_again(signed, boundary, byte) for byte in range(256)}
        dissent = {byte: viewers.dissenters(before, data) for byte, data in cases.items()}
        alike = {viewer: {byte for byte in cases if viewer not in dissent[byte]} for viewer in before}
        alike["qpdf"] = {byte for byte, data in cases.items() if _by_qpdf(data) == _by_qpdf(signed)}
        accepted = {byte for byte, data in cases.items() if is_accepted(lab, data)}
    rows = alike | {"sigkit": accepted, "UNSAFE": accepted - set.intersection(*alike.values())}
    return "\n".join([boundary, *(f"  {name:<8} {_ranges(values)}" for name, values in rows.items())])


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for table in pool.map(_try, BOUNDARIES):
            print(table, flush=True)
