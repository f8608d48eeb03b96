"""What inspect and verify say of annotations."""

from pathlib import Path

import pytest

import sigkit
from sigkit.values.comments import read_comments

from support import edits, pdfs
from support.command import command

NOTE = edits.annotate("Text", "/T(Lena)/Contents(Too <b>high</b>\rafter tax)")


def reviewed():
    def link_up(pdf):
        note, popup, reply = list(pdf.pages[0].Annots)[-3:]
        note.Popup, popup.Parent, reply.IRT = popup, note, note

    return pdfs.edited(
        pdfs.form(),
        edits.both(
            edits.annotate("Link", "/A<</S/URI/URI(https://example.test/\n)>>"),
            *(edits.annotate(kind, "/F 2") for kind in ("Sound", "Movie", "3D", "Redact")),
            NOTE,
            edits.annotate("Popup"),
            edits.annotate("Text", "/NM(ok)/T(Omar)/State(Accepted)/StateModel(Review)"),
            link_up,
        ),
    )


def test_all_annotations_are_listed():
    link, *others, note, reply = sigkit.inspect(reviewed()).annotations
    assert (link.type, link.target, link.hidden) == ("Link", "https://example.test/\n", False)
    assert [other.type for other in others if other.hidden] == ["Sound", "Movie", "3D", "Redact"]
    assert (note.author, note.page, note.box) == ("Lena", 1, (400, 700, 420, 720))
    assert note.name.startswith("comment-")
    assert (reply.name, reply.in_reply_to, reply.state) == ("ok", note.name, "Accepted")


def test_names_are_unique_and_last_through_later_revisions():
    data = pdfs.edited(reviewed(), edits.annotate("Square", "/NM(ok)"))
    before, after = ([one.name for one in sigkit.inspect(file).annotations if one.name] for file in (reviewed(), data))
    assert after[:2] == before
    assert len(set(after)) == 3


@pytest.mark.parametrize("name", ["notes.xfdf", "notes.fdf"])
def test_the_command_lists_and_exports(name):
    Path("in.pdf").write_bytes(reviewed())
    ran = command("inspect", "in.pdf", "--export-comments", name)
    assert ran.status == 0
    assert 'by "Lena", saying "Too <b>high</b> after tax", named "comment-' in ran.out
    assert r'links to "https://example.test/\n"' in ran.out
    assert "leaves out 2 sound or redaction annotations" in ran.out
    note, reply = read_comments(Path(name).read_bytes(), name)
    assert (note.page, note.popup_rect, reply.in_reply_to) == (1, (400, 700, 420, 720), note.name)


@pytest.mark.parametrize(
    "more", [["notes.txt"], ["in.pdf"], ["kept.fdf", "--no-clobber"], ["a.fdf", "--export", "a.fdf"]]
)
def test_a_refused_export_writes_nothing(more):
    files = {"in.pdf": reviewed(), "kept.fdf": b"kept"}
    for name, data in files.items():
        Path(name).write_bytes(data)
    assert command("inspect", "in.pdf", "--export-comments", *more).status == 2
    assert {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()} == files


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (
            edits.on_last_annotation(Contents="(Fine)"),
            'was edited on page 1 from "Too <b>high</b> after tax" to "Fine"',
        ),
        (
            edits.on_last_annotation(T="(Omar)"),
            'saying "Too <b>high</b> after tax" was edited on page 1 with its author changed from "Lena" to "Omar"',
        ),
        (edits.drop_annotation(), 'saying "Too <b>high</b> after tax" was deleted from page 1'),
    ],
)
def test_the_timeline_and_the_report_quote_a_comment(lab, edit, words):
    Path("in.pdf").write_bytes(pdfs.edited(pdfs.edited(lab.sign(pdfs.form(), certify="annotations"), NOTE), edit))
    out = command("verify", "in.pdf", "--trust", lab.root, "--html", "report.html").out
    assert 'a comment (Text) by "Lena" saying "Too <b>high</b> after tax" was added to page 1' in out
    assert f'a comment (Text) by "Lena" {words}' in out
    page = Path("report.html").read_text()
    assert "Lena" in page
    assert "Too &lt;b&gt;high" in page
    assert "<b>high" not in page


@pytest.mark.parametrize("name", ["notes.xfdf", "notes.fdf"])
def test_exported_comments_can_be_put_on_another_copy(name):
    sigkit.inspect(reviewed(), export_comments=name)
    assert command("annotate", pdfs.stored("copy.pdf", pdfs.form()), "--data", name, "-o", "out.pdf").status == 0
    there, here = (sigkit.inspect(file).annotations[-2:] for file in (reviewed(), "out.pdf"))
    for part in ("name", "type", "page", "author", "text", "in_reply_to", "state"):
        assert [getattr(one, part) for one in here] == [getattr(one, part) for one in there]
