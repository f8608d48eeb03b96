"""Each shortcut of the audit gives what the long way gives."""

import io
import random
import re
import unicodedata

import pikepdf
from pikepdf import Array, Dictionary, Name

from sigkit.audit import referrers
from sigkit.audit.changes import new_fields
from sigkit.pdf.draw import painting, shown
from sigkit.pdf.file import syntax
from sigkit.pdf.file.grammar import Parser, Reference
from sigkit.pdf.file.written import has_hole

ODD_ENTRIES = [
    ("/F", b"2"), ("/F", b"4"), ("/F", b"6"), ("/Rect", b"[0 0 0 12]"), ("/Rect", b"[9 12 0 0]"), ("/V", b"/100"),
    ("/V", b"[(900)]"), ("/MK", b"<</V(100)/F 2/BG[1]>>"), ("/TU", b"(\\) /V \\(100)"), ("/AP", b"<<>>"),
]  # fmt: skip


def mixes(pieces, count, longest):
    dice = random.Random(1)
    return [pieces[0][:0].join(dice.choices(pieces, k=dice.randint(0, longest))) for _ in range(count)]


def test_the_end_of_an_object(monkeypatch):
    pieces = [*(bytes([byte]) for byte in b"()\\<>%\n /e\0"), b"(a)", b"<<", b"<0e>", b"endobj", b"\nendobj\n"]
    texts = mixes(pieces, 30_000, 9)
    quick = [*map(syntax.holds_whole_object, texts)]
    assert sum(b"(" in text and bool(syntax._PLAIN_OBJECT.match(text)) for text in texts) > 100
    monkeypatch.setattr(syntax, "_PLAIN_OBJECT", re.compile(b"(?!)"))
    assert quick == [*map(syntax.holds_whole_object, texts)]


def test_an_array_of_references():
    quick, slow = Parser(b"[ 1 0 R 23 0 R ]"), Parser(b"[ 1 0 R\n23 0 R ]")
    members = quick.value("/Fields")
    assert members == slow.value("/Fields")
    assert quick.references == slow.references
    assert {type(member) for member in members} == {Reference}


def test_names_as_viewers_take_them():
    for name in mixes([*"a. \0\x1b\t"], 5000, 7):
        plain = new_fields._LANGUAGE_MARK.sub("", name).partition("\0")[0].partition("..")[0].strip(".")
        kept = "".join(letter for letter in plain if unicodedata.category(letter) != "Cc")
        assert new_fields._as_taken(name) == kept.strip()


def test_objects_that_moved():
    dice = random.Random(2)
    for _ in range(2000):
        before, after = (
            {(n, 0): dice.choice([1, 2, (1, 2, 3)]) for n in range(4) if dice.random() < 0.8} for _ in "ab"
        )
        assert referrers._moved(before, after) == {ref for ref, _ in before.items() ^ after.items()}


def test_a_null_is_found_at_any_depth():
    dice = random.Random(3)

    def written(depth):
        if not depth or dice.random() < 0.3:
            return dice.choices([b"1", b"(<<)", b"<ff>", b"null"], [5, 3, 2, 1])[0]
        members = [written(depth - 1) for _ in range(dice.randint(0, 3))]
        if dice.random() < 0.3:
            return b"[%b]" % b" ".join(members)
        return b"<<%b>>" % b" ".join(b"/K%d %b" % pair for pair in enumerate(members))

    for _ in range(2000):
        text = b"<</A %b /B %b>>" % (written(3), written(2))
        value = pikepdf.Object.parse(text)
        assert has_hole(value, value.unparse(True)) == (b"null" in text)


def form_of_many_looks(count):
    dice, pdf = random.Random(4), pikepdf.new()
    plain = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica)
    remapped = Dictionary({**plain, "/Encoding": Dictionary(Differences=[49, Name.nine])})
    resources = [Dictionary(Font=Dictionary(F=pdf.make_indirect(font))) for font in (plain, remapped)]
    starts = [b"", b"", b"", b"1 g", b"3 Tr", b"500 0 Td", b"(9) Tj", b"<39> Tj", b"%"]
    texts = [b"100", b"900", b"1 0", b" ", b"", b"\\061", b"1\r", b"\x81"]
    pages, widgets = [pdf.add_blank_page().obj for _ in resources], []
    for page, own in zip(pages, resources, strict=True):
        page.Resources, page.Annots = own, Array()
    for number in range(count):
        content = b"BT /F 9 Tf 2 3 Td %b (%b) Tj\nET" % (dice.choice(starts), dice.choice(texts))
        look = pdf.make_stream(content, Subtype=Name.Form, BBox=[0, 0, dice.choice([1, 99, 99]), 12])
        widget = Dictionary(Subtype=Name.Widget, FT=Name.Tx, T=f"f{number}", Rect=[0, 0, 99, 12], AP=Dictionary(N=look))
        widget.V, widget.Ff = dice.choice(["100", "900", "1 0", " ", ""]), dice.choice([0, 0, 4096, 8192])
        if dice.random() < 0.3:
            key, value = dice.choice(ODD_ENTRIES)
            widget[key] = pikepdf.Object.parse(value)
        for holder, key in ((look, "/Resources"), (widget, "/DR")):
            if dice.random() < 0.3:
                holder[key] = dice.choice(resources)
        widgets.append(pdf.make_indirect(widget))
        dice.choice(pages).Annots.append(widgets[-1])
    pdf.Root.AcroForm = Dictionary(Fields=widgets)
    pdf.save(file := io.BytesIO())
    return file.getvalue()


def test_appearances_that_differ_in_one_string(lab, monkeypatch):
    data, read, readings = lab.sign(form_of_many_looks(1200), None, create=True), painting.Paintings.of, []

    def verified():
        paintings = []
        monkeypatch.setattr(painting.Paintings, "of", lambda *given: paintings.append(read(*given)) or paintings[-1])
        readings.clear()
        return (lab.verify(data).findings, paintings), len(readings)

    operations = painting.operations
    monkeypatch.setattr(painting, "operations", lambda content: readings.append(content) or operations(content))
    quick, few = verified()
    monkeypatch.setattr(painting, "layout_of", lambda *_: (None, b""))
    monkeypatch.setattr(shown, "look_and_value", lambda _: None)
    slow, many = verified()
    assert quick == slow
    assert few < many - 100
    assert 100 < sum(finding.rule == "field.shown" for finding in slow[0]) < 1100
