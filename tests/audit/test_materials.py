"""A viewer that trips over a part of one comment leaves out the locked fields that come after it."""

import pytest
from pikepdf import Dictionary

from sigkit.rules.changes import Place

from support import edits, materials, pdfs, viewers
from support.lab import rules

PRICE = "<</Action/Include/Fields[(price)]>>"
DAMAGES = [
    ("picture", ("/BitsPerComponent",), "3"),
    ("picture", ("/H",), "99999999999"),
    ("picture", ("/Mask",), "<<>>"),
    ("picture", ("/SMask",), "circle"),
    ("masked picture", ("/SMask", "/Width"), "null"),
    ("PNG", ("/DecodeParms", "/Colors"), "70000"),
    ("stencil", ("/Interpolate",), "stream"),
    ("composite font", ("/DescendantFonts", 0), "circle"),
    ("simple font", ("/FontDescriptor", "/FontFile2"), b"true\0\1" + bytes(14) + b"\xff" * 8),
    ("sampled spot", (3, "/Size", 0), "70000"),
    ("axial", ("/Domain",), "[1 0]"),
    ("radial", ("/Coords", 2), "-1"),
    ("radial", ("/Function", "/Functions"), "[]"),
    ("settings", ("/CA",), "<<>>"),
]


@pytest.fixture(scope="module")
def signed(running_lab):
    return running_lab.sign(pdfs.form(lock=PRICE))


def damaged(name, path, damage):
    start = ("/Resources", f"/{materials.SOUND[name][0]}", "/R")
    return lambda pdf: materials.damaged(pdf, name, start + path, damage)


def stamped(signed, *looks):
    def stamp(pdf):
        for look in looks:
            comment = pdf.make_indirect(pdfs.parse("<</Subtype/Stamp/F 4/Rect[400 300 420 320]>>"))
            comment.AP = Dictionary(N=look(pdf))
            pdf.pages[0].Annots = [comment, *pdf.pages[0].Annots]

    return pdfs.edited(signed, stamp)


def test_sound_parts_pass_and_disturb_no_viewer(lab, signed):
    changed = stamped(signed, *(lambda pdf, name=name: materials.look(pdf, name) for name in materials.SOUND))
    report = lab.verify(changed, strict=True)
    assert report.ok
    assert not viewers.dissenters(viewers.views(signed), changed, report.changes[0].places)


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_part_may_spoil_the_whole_page(lab, signed, damage):
    assert rules(lab.verify(stamped(signed, damaged(*damage))), "warning") == {"annotation.overlap"}


@pytest.mark.parametrize("name", materials.UNCONFINED)
def test_so_may_a_drawing_that_viewers_handle_apart(lab, signed, name):
    report = lab.verify(stamped(signed, lambda pdf: materials.look(pdf, name)))
    assert (report.ok, rules(report, "warning")) == (True, {"annotation.overlap"})


def test_viewers_do_trip_over_such_parts(signed):
    changed, before = stamped(signed, damaged(*DAMAGES[0]), damaged(*DAMAGES[-1])), viewers.views(signed)
    box = Place(1, (400, 300, 420, 320))
    assert viewers.dissenters(before, changed, [box]) >= {"MuPDF", "pdf.js"}


@pytest.mark.parametrize("content", [b"[<<>>] Tc", b"/P <</MCID<<>>>> BDC EMC", b"/Missing cs", b"/Missing sh"])
def test_so_may_an_operand_of_the_wrong_kind(lab, signed, content):
    changed = stamped(signed, lambda pdf: pdf.make_stream(content, BBox=[0, 0, 20, 20]))
    assert rules(lab.verify(changed), "warning") == {"annotation.overlap"}


@pytest.mark.parametrize(
    ("subtype", "entries"),
    [
        ("Text", "/State<<>>"),
        ("FreeText", "/Contents<FEFF004100>"),
        ("Squiggly", "/QuadPoints[400 700 420 700 400 700 420 700]"),
    ],
)
def test_so_may_an_entry_of_a_comment(lab, signed, subtype, entries):
    assert rules(lab.verify(pdfs.edited(signed, edits.annotate(subtype, entries))), "warning") == {"annotation.overlap"}


@pytest.mark.parametrize(
    ("subtype", "entries"),
    [
        ("Popup", "/Parent<</Subtype/Text/CreationDate<<>>>>"),
        ("Text", "/RT/Group/IRT<</Subtype/Text/CreationDate<<>>>>"),
        ("Text", f"/RC({'<b>' * 1300})"),
    ],
    ids=["parent", "leader", "rich text"],
)
def test_so_may_what_pdfjs_reads_with_a_comment(lab, signed, subtype, entries):
    assert rules(lab.verify(pdfs.edited(signed, edits.annotate(subtype, entries))), "warning") == {"annotation.overlap"}


@pytest.mark.parametrize(
    ("content", "group", "is_sound"),
    [(b"0 0 9 9 re f", "false", True), (b"0 0 9 9 re f", "true", False), (b"Q", "false", False)],
)
def test_what_has_no_bounds_draws_a_warning_on_any_page(lab, signed, content, group, is_sound):
    def stamp(pdf):
        look = pdf.make_stream(content, BBox=[0, 0, 20, 20], Group=pdfs.parse(f"<</S/Transparency/K {group}>>"))
        comment = pdf.make_indirect(pdfs.parse("<</Subtype/Stamp/F 4/Rect[400 300 420 320]>>"))
        comment.AP, pdf.pages[1].Annots = Dictionary(N=look), [comment]

    report = lab.verify(pdfs.edited(signed, stamp))
    assert (report.ok, "anywhere on page 2" in str(report.findings)) == (True, not is_sound)


@pytest.mark.parametrize(("side", "is_sound"), [(400, True), (160000, False)])
def test_a_picture_may_not_be_drawn_larger_than_a_canvas(lab, signed, side, is_sound):
    def look(pdf):
        stencil = materials.look(pdf, "stencil")
        stencil.write(b"%d 0 0 %d 0 0 cm /R Do" % (side, side))
        return stencil

    assert lab.verify(stamped(signed, look), strict=True).ok == is_sound


@pytest.mark.parametrize(("date", "warnings"), [("(D:2026)", set()), ("<<>>", {"annotation.overlap"})])
def test_a_deleted_comment_still_lends_its_entries_to_its_popup(lab, signed, date, warnings):
    def add(pdf):
        edits.both(edits.annotate("Text"), edits.annotate("Popup"))(pdf)
        pdf.pages[0].Annots[-1].Parent = pdf.pages[0].Annots[-2]

    def delete(pdf):
        edits.put(pdf.pages[0].Annots[-2], CreationDate=date)
        del pdf.pages[0].Annots[-2]

    assert rules(lab.verify(pdfs.edited(pdfs.edited(signed, add), delete)), "warning") == warnings


def test_a_text_comment_needs_room_for_its_text(lab, signed):
    comments = (edits.annotate("FreeText", "/DA(/Helv 9 Tf)", f"400 300 {right} 400") for right in (404, 440))
    assert [lab.verify(pdfs.edited(signed, comment), strict=True).ok for comment in comments] == [False, True]
