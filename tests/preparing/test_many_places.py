"""One field in many places, image fields, covered placeholders and date fields."""

import io

import pytest
from PIL import Image, ImageDraw

import sigkit
from sigkit.errors import InputError

from support import judges, pdfs
from support.command import command
from support.lab import refusal, rules

BOX = "box = [72, 600, 172, 650]"
MARKS = b"BT /F 12 Tf 72 740 Td ({{who}}) Tj 0 -40 Td ({{who}}) Tj ET"
ANCHOR = 'text = "{{who}}", size = [10, 10], offset = [200, 0]'
PICTURE = f'[[field]]\nname = "it"\ntype = "image"\npage = "all"\nborder = false\n{BOX}\n'
DATED = f'[[field]]\nname = "day"\ntype = "date"\nformat = "yyyy-mm-dd"\n{BOX}\n'


def prepared(text, data=None):
    return sigkit.prepare(data or pdfs.blank(3, MARKS), text.encode()).data


def as_template(data):
    return command("inspect", pdfs.stored("form.pdf", data), "--as-template").out


def pages_of(data):
    with pdfs.opened(data) as pdf:
        return [number for number, page in enumerate(pdf.pages, 1) for a in page.get("/Annots", ()) if a.Rect[2]]


def png():
    """Ink in the upper left quarter, and nothing elsewhere."""
    picture = Image.new("RGBA", (200, 100))
    ImageDraw.Draw(picture).rectangle((0, 0, 99, 49), "navy")
    picture.save(out := io.BytesIO(), "PNG")
    return out.getvalue()


@pytest.mark.parametrize(
    ("placement", "pages"),
    [
        (f'page = "All"\n{BOX}', [1, 2, 3]),
        (f"page = [-1, 1, 3]\n{BOX}", [1, 3]),
        (f'anchor = {{ {ANCHOR}, occurrence = "all" }}', [1, 1, 2, 2, 3, 3]),
        (f'page = [2]\nanchor = {{ {ANCHOR}, occurrence = "all" }}', [2, 2]),
        (f'page = "all"\nanchor = {{ {ANCHOR}, occurrence = -1 }}', [1, 2, 3]),
        (f"anchor = {{ {ANCHOR}, occurrence = 3 }}", [2]),
    ],
)
def test_a_field_stands_in_every_place_and_verifies(lab, placement, pages):
    text = f'[[field]]\nname = "it"\n{placement}\n[[signature]]\nname = "first"'
    filled = sigkit.fill(prepared(text), {"it": "LK"}).data
    assert (pages_of(filled), judges.text_by_poppler(filled).count("LK")) == (pages, len(pages))
    signed = lab.sign(filled)
    assert "policy.field" not in rules(lab.verify(signed, template=text.encode()), "warning")
    other = f'[[field]]\nname = "it"\npage = [1, 2]\n{BOX}\n'
    assert "policy.field" in rules(lab.verify(signed, template=other.encode()), "warning")


@pytest.mark.parametrize("value", ["Yes", "Gewiß"])
def test_a_checkbox_is_ticked_in_all_its_places(value):
    text = f'[[field]]\nname = "it"\ntype = "checkbox"\nvalue = "{value}"\npage = "all"\n{BOX}'
    with pdfs.opened(sigkit.fill(prepared(text), {"it": True}).data) as pdf:
        assert [kid.AS != "/Off" for kid in pdfs.field(pdf, "it").Kids] == [True] * 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f'[[signature]]\nname = "s"\npage = "all"\n{BOX}', "one place"),
        (f'[[signature]]\nname = "s"\nanchor = {{ {ANCHOR}, occurrence = "all" }}', "one place"),
        (f'[[field]]\nname = "r"\ntype = "radio"\npage = [1, 2]\nbuttons = [{{ value = "a", {BOX} }}]', "one place"),
        (f'[[field]]\nname = "f"\npage = "odd"\n{BOX}', '"all"'),
        (f'[[field]]\nname = "f"\npage = []\n{BOX}', "empty"),
        (f'[[field]]\nname = "f"\npage = [1, 4]\n{BOX}', "no page 4"),
        (PICTURE + "required = true", "holds no value"),
        (DATED + '[[signature]]\nname = "s"\ndate_field = "dai"', "date_field"),
        (PICTURE + '[[signature]]\nname = "s"\ndate_field = "it"', "not a date field"),
        (
            DATED + '[[signature]]\nname = "a"\nlock.include = ["day"]\n'
            '[[signature]]\nname = "b"\ndate_field = "day"\n[policy]\norder = ["a", "b"]',
            '"a" locks before',
        ),
    ],
)
def test_what_cannot_work_is_turned_down(text, words):
    with pytest.raises(InputError, match=words):
        prepared(text)


def test_as_template_keeps_places_pictures_and_date_fields():
    text = as_template(prepared(PICTURE + DATED + 'page = [1, 3]\n[[signature]]\nname = "s"\ndate_field = "day"'))
    again = sigkit.Template.load(text.encode())
    assert [(field.type, field.page) for field in again.fields] == [("image", "all"), ("date", [1, 3])]
    assert again.signatures[0].date_field == "day"
    assert as_template(prepared(text)) == text


def test_verify_compares_the_date_field(lab):
    text = DATED + '[[signature]]\nname = "s"\n'
    report = lab.verify(lab.sign(prepared(text), "s"), template=(text + 'date_field = "day"').encode())
    assert any("dates no field" in finding.message for finding in report.findings)


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_a_picture_stands_upright_and_is_stored_once(rotation):
    text = PICTURE.replace(BOX, "box = [100, 100, 200, 150]")
    filled = sigkit.fill(prepared(text, pdfs.blank(3, page={"Rotate": rotation})), {"it": png()}).data
    assert filled.count(b"/SMask") == 1
    for render in judges.RENDERERS:
        assert judges.ink(render(filled)) == pytest.approx((100, 125, 150, 150), abs=2)
    assert judges.ink(judges.by_poppler(sigkit.fill(filled, {"it": None}).data)) is None


def test_a_picture_counts_as_filling_until_it_is_locked(lab):
    ready = prepared(PICTURE + '[[signature]]\nname = "a"\n[[signature]]\nname = "b"\nlock.include = ["it"]')
    filled = sigkit.fill(lab.sign(ready, "a", certify="form-filling"), {"it": pdfs.stored("me.png", png())}).data
    locked = lab.sign(filled, "b", "bob")
    assert rules(report := lab.verify(locked, original=ready)) == rules(report, "warning") == rules(lab.verify(locked))
    assert not rules(report)
    with pytest.raises(sigkit.errors.Refused):
        sigkit.fill(locked, {"it": png()})


@pytest.mark.parametrize("value", ["notes.txt", "missing.png", ".", "//host/share/me.png", 7, b"GIF89a"])
def test_only_pictures_get_in(value):
    pdfs.stored("notes.txt", b"private")
    assert "field.value" in rules(refused := refusal(sigkit.fill, prepared(PICTURE), {"it": value}))
    assert "takes a picture" in str(refused)


@pytest.mark.parametrize("size", [8, 12, 30])
@pytest.mark.parametrize(("paper", "page"), [("", {}), ("1 .9 .7 rg 0 0 612 792 re f 0 g", {"Rotate": 90})])
def test_a_placeholder_is_covered_and_its_neighbours_are_not(size, paper, page):
    def document(mode):
        turn = "0 1 -1 0 300 72" if page else "1 0 0 1 72 500"
        lines = f"(Above the line) Tj T* (Dear ) Tj {mode} Tr ({{{{who}}}}) Tj 0 Tr ( and so) Tj T* (Below all that) Tj"
        content = f"{paper} BT /F {size} Tf {size * 1.25} TL {turn} Tm {lines} ET 2 0 0 2 0 0 cm q"
        return pdfs.blank(1, content.encode(), page)

    ready = prepared(f'[[field]]\nname = "it"\nborder = false\nanchor = {{ {ANCHOR}, cover = true }}', document(0))
    for render in judges.RENDERERS:
        for data in (ready, sigkit.flatten(ready).data):
            assert judges.ink(render(data), render(document(3))) is None
