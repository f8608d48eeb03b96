"""Comments in XFDF and FDF files."""

import os
import random
import re
import zlib
from dataclasses import replace
from pathlib import Path

import pytest

import sigkit
from sigkit.errors import InputError
from sigkit.rules.comments import TEXT_MARKUP, WRITABLE, Comment
from sigkit.values.comments import checks, read_comments, write_comments

from support import judges, pdfs, programs

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
COMMON = Comment(
    page=2, rect=(10, 20, 110.5, 70), author="Zoë <李>", contents="a (b)\r& c\n\\", color=(1, 0, 0.2), flags=28
)
PARTS = {
    "Text": Comment(
        icon="Key",
        open=True,
        popup_rect=(1, 2, 30, 40),
        popup_open=False,
        subject="Fee",
        opacity=0.5,
        created="D:20260102030405Z",
        modified="D:20260103030405Z",
    ),
    "FreeText": Comment(
        callout=(1, 2, 3, 4, 5, 6),
        intent="FreeTextCallout",
        line_endings=("OpenArrow",),
        alignment=1,
        default_appearance="1 0 0 rg /Helv 9 Tf",
        fringe=(1, 2, 3, 4),
    ),
    "Line": Comment(
        line=(1, 2, 3, 4),
        line_endings=("Butt", "Slash"),
        leader_length=-5,
        leader_extension=2,
        leader_offset=1,
        caption=True,
        caption_position="Top",
        caption_offset=(1, 2),
    ),
    "Square": Comment(interior_color=(0, 1, 0), border_width=2, border_style="D", dashes=(3, 2)),
    "Circle": Comment(border_width=1, border_style="S", border_effect="C", border_intensity=2),
    "Polygon": Comment(vertices=(1, 2, 3, 4, 5, 0)),
    "PolyLine": Comment(vertices=(1, 2, 3, 4, 100, 0), line_endings=("None", "Circle")),
    "Ink": Comment(ink_list=((1, 2, 3, 4), (5, 6, 7, 8.25))),
    "Caret": Comment(symbol="P", in_reply_to="Text", reply_type="Group"),
    "Stamp": Comment(icon="Approved"),
    "FileAttachment": Comment(attachment_name="résumé.pdf", attachment=pdfs.blank()),
} | dict.fromkeys(TEXT_MARKUP, Comment(quad_points=(10, 70, 110, 70, 10, 20, 110, 20)))
EVERY_KIND = [replace(COMMON.edited(PARTS[kind]), subtype=kind, name=kind) for kind in WRITABLE]
EVERY_KIND += [replace(COMMON, subtype="Text", name="ok", in_reply_to="Text", state="Accepted", state_model="Review")]


def xfdf(annots):
    return f'<xfdf xmlns="http://ns.adobe.com/xfdf/"><annots>{annots}</annots></xfdf>'.encode()


def fdf(annots, *objects):
    body = "".join(f"{number} 0 obj\n{text}\nendobj\n" for number, text in enumerate(objects, 2))
    return f"%FDF-1.2\n1 0 obj\n<</FDF<</Annots[{annots}]>>>>\nendobj\n{body}trailer\n<</Root 1 0 R>>\n".encode()


@pytest.mark.parametrize("name", ["notes.xfdf", "NOTES.FDF"])
@pytest.mark.parametrize("comments", [EVERY_KIND, []])
def test_every_part_is_read_as_it_was_written(name, comments):
    assert read_comments(write_comments(comments, name), name) == comments


def test_pdfbox_reads_the_xfdf_and_its_fdf_is_read_back():
    if not all(map(os.path.exists, programs.JARS)):
        pytest.skip("PDFBox is not installed")
    Path("notes.xfdf").write_bytes(write_comments(EVERY_KIND, "notes.xfdf"))
    judges.output_of(
        "java",
        "-XX:TieredStopAtLevel=1",
        "-cp",
        ":".join(programs.JARS),
        programs.FOLDER / "Xfdf.java",
        "notes.xfdf",
        "notes.fdf",
    )
    parts = ["subtype", "page", "name", "author", "contents", "rect", "color", "flags", "interior_color", "opacity"]
    parts += ["line", "vertices", "ink_list", "quad_points", "callout", "state", "dashes", "leader_length", "symbol"]
    for ours, theirs in zip(EVERY_KIND, read_comments(Path("notes.fdf").read_bytes(), "notes.fdf"), strict=True):
        assert [getattr(theirs, part) for part in parts] == [getattr(ours, part) for part in parts]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_xfdf_in_any_unicode_encoding(encoding):
    data = ("\r\n" + xfdf('<text title="Zoë"/>').decode()).encode(encoding)
    assert read_comments(data, "n") == [Comment("Text", author="Zoë")]


@pytest.mark.parametrize("data", [b"", b"[[comment]]\n", b"%PDF-1.7"])
def test_other_data_is_left_to_other_readers(data):
    assert read_comments(data, "n") is None


@pytest.mark.parametrize(
    ("markup", "text"),
    [
        ('<body xmlns="http://www.w3.org/1999/xhtml"\n><p\n><span\n>a&#13;</span><b>b</b> c</p\n></body\n>', "a\nb c"),
        ("\n <body>\n  <p>one<br/>two</p>\n  <p/>\n  <p><b>x</b> <i>y</i></p>\n </body>\n", "one\ntwo\n\nx y"),
        ("&lt;body&gt;&lt;p&gt;escaped&lt;/p&gt;&lt;/body&gt;", "escaped"),
        ("1 &lt; 2", "1 < 2"),
    ],
)
def test_rich_contents_become_text(markup, text):
    assert read_comments(xfdf(f"<text><contents-richtext>{markup}</contents-richtext></text>"), "n")[0].contents == text


def test_xfdf_as_viewers_spell_it():
    free, attached, linked = read_comments(
        xfdf(
            '<link page="0"/><freetext page="0" rect="9, 8, 1e0, 2" IT="FreeTextTypewriter"'
            ' subject="" justification="2">'
            "<defaultappearance>1 0 0 rg /Helv 12 Tf</defaultappearance>"
            "<defaultstyle>font: Helvetica,sans-serif 10.5pt; text-align:left; color:#0000FF</defaultstyle></freetext>"
            '<fileattachment file="a.txt"><data MODE="raw" encoding="hex" filter="FlateDecode">'
            f'{zlib.compress(b"hello").hex()}\n</data></fileattachment><fileattachment file="{__file__}"/>'
        ),
        "n",
    )
    assert free == Comment(
        "FreeText",
        1,
        (1, 2, 9, 8),
        intent="FreeTextTypewriter",
        alignment=2,
        default_appearance="0 0 1 rg /Helv 10.5 Tf",
    )
    assert (attached.attachment, linked.attachment) == (b"hello", None)


def test_fdf_as_acrobat_links_it():
    parent, reply = read_comments(
        fdf(
            "2 0 R 3 0 R 4 0 R",
            "<</Subtype/Text/Page 0/RC(<body><p>rich</p></body>)/Border[0 0 2[3]]>>",
            "<</Subtype/Popup/Parent 2 0 R/Page 0/Rect[1 2 3 4]/Open true>>",
            f"<</Subtype/FileAttachment/Page 0/IRT 2 0 R/FS({__file__})>>",
        ),
        "n",
    )
    assert (parent.contents, parent.popup_rect, parent.popup_open) == ("rich", (1, 2, 3, 4), True)
    assert (parent.border_width, parent.border_style, parent.dashes) == (2, "D", (3,))
    assert parent.name
    assert (reply.in_reply_to, reply.attachment) == (parent.name, None)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (
            xfdf('<text/><text name="x" rect="1,2,3"/>'),
            'n: comment 2 ("x") has "1,2,3" for rect, which must be 4 numbers',
        ),
        (xfdf('<text page="-1"/>'), "the first page is 0"),
        (xfdf('<text opacity="nan"/>'), "one number"),
        (xfdf('<text opacity="0,5"/>'), "as in 1.5"),
        (xfdf('<text width="1e99"/>'), "no larger than"),
        (xfdf('<text color="red"/>'), "such as #FF0000"),
        (xfdf('<text flags="print,loud"/>'), '"loud" for flags'),
        (xfdf('<line start="1,2"/>'), "both a start and an end"),
        (xfdf("<hilight/>"), 'Did you mean "highlight"?'),
        (xfdf("<redact/>"), "lists but does not write"),
        (xfdf("<fileattachment><data>xyz</data></fileattachment>"), "damaged"),
        (xfdf('<fileattachment><data filter="FlateDecode">789c4b</data></fileattachment>'), "damaged"),
        (xfdf(f"<text><contents-richtext>{'<b>' * 200}{'</b>' * 200}</contents-richtext></text>"), "limit of 100"),
        (b'<!DOCTYPE xfdf [<!ENTITY e "x">]><xfdf/>', "DTD"),
        (fdf("<</Subtype/Line/NM(x)/L[1 2 (3) 4]>>"), 'comment 1 ("x") has a value for /L (line)'),
        (fdf("<</Subtype/Text/Page 1.5>>"), "page number"),
        (fdf("<</Subtype/Sound>>"), "lists but does not write"),
        (fdf("<</Subtype/Text/IRT<<>>>>"), "not in the file"),
        (fdf("7"), "missing or damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_malformed_is_named(data, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_comments(data, "n")


@pytest.mark.parametrize("name", ["n.xfdf", "n.fdf"])
def test_the_number_of_comments_is_bounded(monkeypatch, name):
    monkeypatch.setattr(checks, "MOST_COMMENTS", 10)
    with pytest.raises(InputError, match="limit of 10 comments"):
        read_comments(write_comments(EVERY_KIND, name), name)


@pytest.mark.parametrize(("colour", "rgb"), [((0.2,), (0.2, 0.2, 0.2)), ((1, 0, 0.6, 0.2), (0, 0.8, 0.2))])
def test_xfdf_gets_every_colour_as_rgb(colour, rgb):
    assert read_comments(write_comments([Comment("Text", color=colour)], "n.xfdf"), "n")[0].color == rgb


@pytest.mark.parametrize("name", ["n.xfdf", "n.fdf"])
def test_a_mutated_file_is_read_or_refused(name):
    chance, outcomes = random.Random(17), set()
    tokens = re.findall(rb"[\w.#-]+|\W", write_comments(EVERY_KIND, name))
    odd = [b"", b"-1", b"9" * 30, b"1e400", b"null", b"true", b"[]", b"()", b"<<>>", b"2 0 R", b"/#ff", b"\xff"]
    places = [at for at, token in enumerate(tokens) if token.strip()]
    for _ in range(ROUNDS):
        mutated = list(tokens)
        for at in chance.sample(places, chance.randint(1, 2)):
            mutated[at] = chance.choice(chance.choice([odd, tokens]))
        try:
            comments = read_comments(b"".join(mutated), name)
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all(comment.subtype in WRITABLE for comment in comments or ())
            assert len(read_comments(write_comments(comments or [], name), name)) == len(comments or ())
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("name", ["n.xfdf", "n.fdf"])
def test_every_kind_goes_through_annotate_and_back(name):
    comments = [replace(comment, author="Zoë", contents="Fee") for comment in EVERY_KIND]
    first = sigkit.annotate(pdfs.blank(2), data=pdfs.stored(name, write_comments(comments, name))).data
    sigkit.inspect(first, export_comments=name)
    exported = read_comments(Path(name).read_bytes(), name)
    for part in ("name", "subtype", "contents", "line", "vertices", "ink_list", "in_reply_to", "attachment"):
        assert [getattr(one, part) for one in exported] == [getattr(one, part) for one in comments]
    sigkit.inspect(sigkit.annotate(pdfs.blank(2), data=name).data, export_comments=name)
    again = read_comments(Path(name).read_bytes(), name)
    for before, after in zip(exported, again, strict=True):
        assert after.rect == pytest.approx(before.rect, abs=0.001)
        assert replace(after, rect=before.rect, modified=before.modified) == before
