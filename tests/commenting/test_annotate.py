"""Writing comments: what is stored, what viewers draw, and what is refused."""

import random
import re

import pikepdf
import pytest
from commenting import sheet
from pikepdf import Array, Dictionary, Name
from PIL import ImageChops

import sigkit
from sigkit.rules.comments import WRITABLE

from support import judges, pdfs, viewers
from support.command import command
from support.lab import refusal, rules


def noted(data, *comments, **options):
    return sigkit.annotate(data, data=f"comment = [{','.join(comments)}]".encode(), **options).data


def named(pdf):
    return {str(each.NM): each for each in pdf.pages[0].Annots if "/NM" in each}


def tagged(pdf):
    root = pdf.Root.StructTreeRoot = pdf.make_indirect(Dictionary(Type=Name.StructTreeRoot))
    root.K = pdf.make_indirect(Dictionary(S=Name.Document, P=root, K=Array()))


def altered(data, change):
    with pdfs.opened(data) as pdf:
        change(pdf)
        return pdfs.saved(pdf)


def archived(part):
    def claim(pdf):
        pdf.Root.Metadata = pdf.make_stream(f'<a pdfaid:part="{part}"/>'.encode())

    return pdfs.edited(sheet.paper(), claim)


def certified(lab, data, level="annotations"):
    return lab.sign(sigkit.prepare(data, b'[[signature]]\nname = "first"').data, certify=level)


def test_every_kind_is_stored():
    data = sigkit.annotate(sheet.paper(), data=sheet.notes()).data
    with pdfs.opened(data) as pdf:
        found = named(pdf)
        assert {str(each.Subtype)[1:] for each in found.values()} == set(WRITABLE)
        assert all("/N" in each.AP for each in found.values())
        assert len(found["mark"].QuadPoints) == 3 * 8
        assert found["file"].FS.EF.F.read_bytes() == b"Net 30"
        assert found["note"].Popup.Parent.NM == "note"
        state = found["state"]
        assert (state.IRT.NM, state.State, state.StateModel, state.T) == ("mark", "Accepted", "Review", "Omar")
        assert (list(found["line"].L), found["line"].LL, found["line"].T) == ([40, 360, 220, 360], 25, "Lena")
    assert "Zażółć" in judges.text_by_poppler(data)


@pytest.mark.parametrize("viewer", ["poppler", "PDFium"])
@pytest.mark.parametrize("rotation", [90, 180, 270])
def test_a_rotated_page_looks_the_same(viewer, rotation):
    upright, turned = (
        viewers.view(sigkit.annotate(sheet.paper(angle), data=sheet.notes()).data, viewer).pages[0]
        for angle in (0, rotation)
    )
    assert sum(ImageChops.difference(upright, turned).convert("L").histogram()[128:]) < 150


def test_adding_editing_and_deleting_keep_a_tagged_certified_file_valid(lab):
    signed = certified(lab, altered(sheet.paper(90), tagged))
    added = sigkit.annotate(signed, data=sheet.notes()).data
    edited = noted(added, '{name="free", text="Other"}', '{name="note", open=true}')
    deleted = sigkit.annotate(edited, delete=["mark", "note"]).data
    report = lab.verify(deleted)
    assert rules(report) == set()
    assert rules(report, "warning") == rules(lab.verify(signed), "warning")
    with pdfs.opened(deleted) as pdf:
        found, root = named(pdf), pdf.Root.StructTreeRoot
        assert not found.keys() & {"mark", "note", "reply", "state"}
        assert all(each.Subtype != Name.Popup for each in pdf.pages[0].Annots)
        assert {str(kid.K.Obj.NM) for kid in root.K.K if Name.Annot == kid.S} == found.keys()
        assert len(root.ParentTree.Nums) == 2 * len(root.K.K)


def test_an_edit_changes_only_what_it_gives():
    before = sigkit.annotate(sheet.paper(), data=sheet.notes()).data
    edits = '{name="circle", color="#f00"}', '{name="free", font_size=9}', '{name="line", points=[[0,0],[50,0]]}'
    with pdfs.opened(before) as old, pdfs.opened(noted(before, *edits)) as new:
        was, now = named(old), named(new)
        assert list(now["circle"].C) == [1, 0, 0]
        for name in ("circle", "free"):
            assert [*map(float, now[name].Rect)] == pytest.approx([*map(float, was[name].Rect)], abs=0.01)
        for name, key in (("circle", "/BE"), ("free", "/C"), ("line", "/LE")):
            assert now[name][key] == was[name][key]
        assert now["free"].DA == "/Helv 9 Tf 0 g"
        assert now["line"].Rect[3] < 50


def test_comments_written_straight_into_the_list_can_be_changed():
    def add(pdf):
        notes = [Dictionary(Subtype=Name.Text, Rect=[0, 0, 20, 20], NM=name) for name in "abc"]
        pdf.pages[0].Annots = Array(notes)

    with pdfs.opened(noted(altered(sheet.paper(), add), '{name="c", text="New"}', delete="a")) as pdf:
        assert {name: each.get("/Contents") for name, each in named(pdf).items()} == {"b": None, "c": "New"}


def test_a_reply_may_come_before_its_comment():
    xfdf = b"""<xfdf xmlns="http://ns.adobe.com/xfdf/"><annots><text page="0" rect="1,1,21,21" name="b" inreplyto="a"/>
    <square page="0" rect="10,10,50,50" name="a"/></annots></xfdf>"""
    with pdfs.opened(sigkit.annotate(sheet.paper(), data=xfdf).data) as pdf:
        assert named(pdf)["b"].IRT.NM == "a"


def test_the_command_highlights_text():
    pdfs.stored("in.pdf", sheet.paper())
    assert command("annotate", "in.pdf", "--note", "Who?", "--on", "buyer", "-o", "out.pdf").status == 0
    with pikepdf.open("out.pdf") as pdf:
        (mark,) = pdf.pages[0].Annots
        assert (mark.Subtype, mark.Contents) == (Name.Highlight, "Who?")
        assert [float(x) for x in list(mark.QuadPoints)[:4:2]] == pytest.approx([64, 94], abs=1)
    assert command("annotate", "in.pdf", "--note", "Again", "-o", "out.pdf", "--no-clobber").status != 0


def test_what_forbids_comments(lab):
    assert "mdp.permission" in rules(refusal(sigkit.annotate, certified(lab, sheet.paper(), "form-filling"), note="x"))
    closed = sheet.paper(encryption=pikepdf.Encryption(owner="o", allow=pikepdf.Permissions(modify_annotation=False)))
    assert rules(refusal(sigkit.annotate, closed, note="x")) == {"document.permission"}
    with pdfs.opened(sigkit.annotate(closed, note="x", password="o").data) as pdf:
        assert pdf.pages[0].Annots[0].Contents == "x"


def test_a_locked_comment_stays_until_it_is_unlocked():
    data = noted(sheet.paper(), '{name="a", box=[0,0,20,20], flags=["locked"]}')
    assert rules(refusal(sigkit.annotate, data, delete="a")) == {"comment.locked"}
    with pdfs.opened(sigkit.annotate(noted(data, '{name="a", flags=[]}'), delete="a").data) as pdf:
        assert not named(pdf)


def test_pdfa_stays_pdfa():
    assert rules(refusal(noted, archived(2), '{box=[0,0,9,9], flags=["hidden"]}')) == {"comment.pdfa"}
    assert rules(refusal(noted, archived(1), "{box=[0,0,9,9], opacity=0.5}")) == {"comment.pdfa"}
    pdfs.stored("a.txt", "a")
    notes = pdfs.stored("a.toml", 'comment = [{type="attachment", box=[0,0,9,9], file="a.txt"}]')
    assert rules(refusal(sigkit.annotate, archived(2), data=notes)) == {"comment.pdfa"}
    with pdfs.opened(sigkit.annotate(archived(3), data=notes).data) as pdf:
        assert pdf.pages[0].Annots[0].AF[0].AFRelationship == Name.Unspecified


@pytest.mark.parametrize(
    ("comment", "said"),
    [
        ('{type="line", points=[[1,1]]}', "line must be 4 numbers"),
        ('{type="square"}', "needs a box"),
        ("{box=[0,0,nan,9]}", "must be"),
        ("{box=[0,0,9,9], opacity=2}", "opacity must be from 0 to 1"),
        ('{name="absent", text="x"}', 'no comment is named "absent"'),
        ('{reply_to="absent"}', 'is named "absent"'),
        ('{type="highlight", anchor={text="seller"}}', "on no page"),
        ('{type="highlight", anchor={text="he"}}', "anchor.occurrence"),
        ('{box=[0,0,9,9], state="accepted"}', "replies to another"),
        ('{type="attachment", box=[0,0,9,9], file="a"}', "by their path"),
        ("{box=[0,0,9,9], page=2}", "no page 2"),
    ],
)
def test_bad_notes_name_the_cause(comment, said):
    with pytest.raises(sigkit.InputError, match=said):
        noted(sheet.paper(), comment)


def test_odd_numbers_give_a_sound_file_or_a_clear_error():
    chance, paper, written = random.Random(1), sheet.paper(), 0
    rows = [row.rstrip(",") for row in sheet.NOTES.splitlines() if re.search("box|points|strokes", row)]
    odd = ["0", "-1", "1e9", "nan", "inf", "1e-9", "90000"]
    for _ in range(120):
        row = re.sub(r"(?<=[\[,=])[\d.]+", lambda n: chance.choice(odd + [n[0]] * 20), chance.choice(rows))
        try:
            data = noted(paper, row)
        except sigkit.InputError:
            continue
        with pdfs.opened(data) as pdf:
            assert not re.search(rb"nan|inf", pdf.pages[0].Annots[0].AP.N.read_bytes())
        written += 1
    assert written > 20


@pytest.mark.parametrize("rotation", [90, 180, 270])
def test_text_is_found_where_the_page_shows_it_sideways(rotation):
    def quads(data):
        with pdfs.opened(sigkit.annotate(data, on="whole price on delivery.").data) as pdf:
            return [*map(float, pdf.pages[0].Annots[0].QuadPoints)]

    assert quads(pdfs.blank(1, sheet.WORDS, {"Rotate": rotation})) == quads(pdfs.blank(1, sheet.WORDS))


def test_an_attached_pdf_does_not_trouble_a_certified_file(lab):
    pdfs.stored("a.pdf", content := random.Random(1).randbytes(70_000) + sheet.paper()[:40])
    notes = pdfs.stored("a.toml", 'comment = [{type="attachment", box=[0,0,20,20], file="a.pdf"}]')
    result = sigkit.annotate(certified(lab, sheet.paper()), data=notes)
    assert not result.findings
    with pdfs.opened(result.data) as pdf:
        assert pdf.pages[0].Annots[-1].FS.EF.F.read_bytes() == content


def test_an_inline_comment_is_deleted_by_the_name_that_inspect_gives():
    def plant(pdf):
        pdf.Root.AcroForm.Fields.append(pdfs.parse("<</T(inline)/FT/Tx>>"))
        pdf.pages[1].Annots = [pdfs.parse(f"<</Subtype/Text/Rect[9 9 29 29]/Contents({text})>>") for text in "ab"]

    data = pdfs.form(change=plant)
    left = sigkit.annotate(data, delete=sigkit.inspect(data).annotations[1].name).data
    assert [comment.text for comment in sigkit.inspect(left).annotations] == ["a"]
