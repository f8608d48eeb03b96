"""Updates that the strict reader turns down, though qpdf finds nothing changed."""

import re
import zlib

import pikepdf
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from test_ambiguity import FORGED, PRICE, Signed

import sigkit

from support import edits, forging, pdfs, viewers
from support.lab import faults, rules
from support.pdfs import CATALOG, PAGES, appended, edited, from_objects, stream, with_xref_stream


def on_page(old, new):
    return lambda s: appended(s.data, {s.page: s.page_text.replace(old, new, 1), s.new: stream(FORGED)})


def on_content(old, new):
    return lambda s: appended(s.data, {s.contents: stream(s.content).replace(old, new, 1)})


def used_up_generation(s):
    freed = appended(s.data, {s.new: None}).replace(b"0000000000 00001 f", b"0000000000 65535 f")
    return appended(
        freed, {s.new: stream(s.content), s.page: s.page_text.replace(b" %d 0 R" % s.contents, b" %d 0 R" % s.new)}
    )


# Each with words from its message.
TRICKS = {
    "a vertical tab": (on_page(b" 0 R", b"\v0\vR"), "not plain syntax"),
    "a vertical tab in the trailer": (
        lambda s: appended(s.data, {}, extra=b"/X\vnull/Y[/Root 99 0 R]"),
        "not plain syntax",
    ),
    "a byte that PDFium takes for a space": (on_page(b"/Type", b"/X\x80 null/Type"), "not plain syntax"),
    "a tab after stream": (on_content(b"stream\n", b"stream\t\n"), "does not end where"),
    "an abbreviated filter key": (on_content(b"/Length", b"/F null/Length"), "the key /F"),
    "an object that is a reference": (lambda s: appended(s.data, {s.new: b"1 0 R"}), "only a reference"),
    "a generation that is used up": (used_up_generation, "used up"),
    "an xref stream with a row too many": (lambda s: with_xref_stream(s.data, {s.new: b"1"}, more=b"\0" * 6), "rows"),
    "a second table in a stream": (
        lambda s: appended(s.data, {s.new: stream(b"", b"/Type/XRef/Root %d 0 R/Size 1" % s.page)}),
        "second cross-reference",
    ),
    "an object stream that nothing lists": (
        lambda s: appended(
            s.data, {s.new: stream(b"%d 0 <<>>" % s.page, b"/Type/ObjStm/N 1/First %d" % len(b"%d 0 " % s.page))}
        ),
        "not listed",
    ),
    "a name by reference": (
        lambda s: appended(s.data, {s.page: s.page_text.replace(b"/Page ", b" %d 0 R" % s.new), s.new: b"/Page"}),
        "Type",
    ),
    "a number by reference": (
        lambda s: appended(s.data, {s.page: s.page_text.replace(b" 612 ", b" %d 0 R " % s.new), s.new: b"612"}),
        "by reference",
    ),
    "a loose reference in the trailer": (lambda s: appended(s.data, {}, extra=b"/Encrypt 999 0 R"), "trailer refers"),
    "a second footer in a comment": (
        lambda s: appended(s.data, {}).removesuffix(b"%%EOF\n") + b"% startxref 9.0\n%%EOF\n",
        "end of the file",
    ),
    "an update that cannot be opened": (lambda s: appended(s.data, {}, extra=b"/Encrypt 1"), "damaged update"),
    "nulls among the annotations": (on_page(b"/Annots [", b"/Annots [" + b" null" * 3), "other than a field"),
}


@pytest.mark.parametrize("name", TRICKS)
def test_it_is_forbidden_with_its_cause(lab, name):
    trick, words = TRICKS[name]
    report = lab.verify(trick(Signed(lab)))
    assert rules(report) == {"mdp.permission"}
    assert any(words in finding.message for finding in report.findings)


def test_the_message_gives_the_offset(lab):
    changed = on_page(b"/Type", b"\v/Type")(Signed(lab))
    assert f"at byte {changed.rindex(11):,}," in lab.verify(changed).findings[-1].message


@pytest.mark.parametrize("padding", [b"\x10" * 16, b"", b"\x00" * 16, b"\x01" * 15 + b"\x10"])
def test_an_encrypted_stream_needs_its_padding(lab, padding):
    content = b"0 0 99 99 re f".ljust(32)
    blank = pdfs.blank(content=content, compress_streams=False, encryption=pikepdf.Encryption(owner="o", user="", R=6))
    signed = lab.sign(blank, "s", create=True, certify="no-changes")
    with pdfs.opened(signed) as pdf:
        data = (
            Cipher(algorithms.AES(pdf.encryption.encryption_key), modes.CBC(bytes(16)))
            .encryptor()
            .update(content + padding)
        )
        trailer = b"/Encrypt %b/ID %b" % (pdf.trailer.Encrypt.unparse(), pdf.trailer.ID.unparse())
        changed = appended(signed, {pdf.pages[0].Contents.objgen[0]: stream(bytes(16) + data)}, extra=trailer)
    assert lab.verify(changed).ok == (padding == b"\x10" * 16)


def test_too_many_comments_for_poppler(lab):
    signed = lab.sign(pdfs.form())
    with pdfs.opened(signed) as pdf:
        page, new = pdf.pages[0].obj, int(pdf.trailer.Size)
        listed = page.unparse(True).replace(b"/Annots [", b"/Annots [" + b" %d 0 R" % new * 10_001)
        changed = appended(signed, {page.objgen[0]: listed, new: b"<</Subtype/Square/Rect[1 1 9 9]>>"})
    assert (rules(lab.verify(changed)), len(lab.verify(changed).changes)) == ({"mdp.permission"}, 2)


def test_a_copy_of_a_layer_is_another_layer(lab):
    def copy(pdf):
        properties = pdf.pages[0].Resources.Properties
        properties.Off = pdf.make_indirect(pikepdf.Dictionary(properties.Off))

    changed = edited(signed := forging.contract(lab), copy)
    assert viewers.dissenters(viewers.views(signed), changed)
    assert rules(lab.verify(changed)) == {"mdp.permission"}


def test_a_null_that_ends_the_inheritance_of_a_locked_value(lab):
    signed = forging.contract(lab)
    with pdfs.opened(signed) as pdf:
        name = pdfs.field(pdf, "party.name")
        changed = appended(signed, {name.objgen[0]: name.unparse(True)[:-2] + b"/V null>>"})
    assert ("lock.field", "party.name") in faults(lab.verify(changed))


def page_with(entries):
    return b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]%b>>" % entries


def test_what_only_viewers_find_in_the_signed_revision_may_not_change(lab):
    planted = page_with(b"/X\vnull/Y[/Contents 5 0 R]").replace(b"[/Contents 5 0 R]", b"[/Contents 5 0\x80R]")
    catalog = CATALOG[:-2] + b"/AcroForm<</Fields[4 0 R]>>>>"
    signed = lab.sign(from_objects(catalog, PAGES, planted, b"<</FT/Sig/T(s)>>", stream(b"")), "s")
    assert lab.verify(appended(signed, {90: b"1"})).ok
    assert rules(lab.verify(appended(signed, {5: stream(FORGED)}))) == {"mdp.permission"}


def test_writing_plainly_what_viewers_read_in_their_own_way_is_a_change(lab):
    catalog = CATALOG[:-2] + b"/AcroForm<</Fields[4 0 R]>>>>"
    objects = catalog, PAGES, page_with(b"/Contents 5\v0\vR"), b"<</FT/Sig/T(s)>>", stream(b"0 0 99 99 re f")
    signed = lab.sign(from_objects(*objects), "s")
    changed = appended(signed, {3: page_with(b"/Contents 5 0 R")})
    assert viewers.dissenters(viewers.views(signed), changed)
    assert rules(lab.verify(changed)) == {"mdp.permission"}


def test_padding_that_makes_viewers_repair_the_file_and_find_another_content(lab):
    plain = from_objects(CATALOG, PAGES, page_with(b"/Contents 4 0 R"), stream(b""))
    shadow = b"4 0 obj\n%b\nendobj\n" % stream(b"0 0 99 99 re f")
    signed = lab.sign(appended(plain + shadow, {}), "s", create=True)
    assert viewers.dissenters(viewers.views(signed), signed + b"\n" * 5000)
    assert (lab.verify(signed + b"\n").ok, rules(lab.verify(signed + b"\n" * 5000))) == (True, {"mdp.permission"})


def test_a_damaged_update_is_described_by_what_it_does(lab):
    changed = edited(lab.sign(pdfs.form(lock=PRICE)), edits.fill("price"))
    report = lab.verify(re.sub(rb"startxref\n\d+\n%%EOF\n$", b"", changed))
    assert '"price" changed from "100" to "900" after "first" locked it.' in [f.message for f in report.findings]
    assert "mdp.permission" in rules(report)


@pytest.mark.parametrize(
    "title",
    [r"price\000x", "price.", "price.x", "price..x", " price", r"\357\273\277price", "party.name", r"\033en\033price"],
)
def test_a_name_that_a_viewer_takes_for_a_locked_one_is_a_namesake(lab, title):
    signed = lab.sign(pdfs.form(lock="<</Action/Include/Fields[(price)(party.name)]>>"))
    assert "lock.field" in rules(lab.verify(edited(signed, edits.add_field(title))))


@pytest.mark.parametrize(
    ("title", "entries", "permitted"),
    [
        ("Seal 1.2", "/F 132/MK<<>>/DA(/Helv 0 Tf)/TU(x)", True),
        ("", "", False),
        (r"a\tb", "", False),
        (r"\377\376a\000", "", False),
        ("x", "/V(900)", False),
        ("x", "/Opt[(1)]", False),
        ("x", "/Kids[]", False),
        ("x", "/OC<<>>", False),
    ],
)
def test_a_new_invisible_field_has_a_fixed_shape(lab, title, entries, permitted):
    signed = lab.sign(pdfs.form(), certify="form-filling")
    assert lab.verify(edited(signed, edits.add_field(title, entries=entries))).ok == permitted


def lzw_of_zeros(rounds):
    """Each round is about 7 MB."""
    codes = [(256, 9), (0, 9), *((code, min((code + 1).bit_length(), 12)) for code in range(258, 4090))]
    bits = "".join(f"{code:0{width}b}" for code, width in codes[1:]) + f"{256:012b}"
    bits = f"{256:09b}" + bits * rounds
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))


@pytest.mark.parametrize(
    ("data", "filters", "count", "words"),
    [
        (lambda _: zlib.compress(lzw_of_zeros(500)), b"[/FlateDecode/LZWDecode]", 1, "128 MB"),
        (lambda _: zlib.compress(b"z" * (40 << 20)), b"[/FlateDecode/ASCII85Decode]", 1, "128 MB"),
        (lambda n: zlib.compress(b" " * (100 << 20) + b"%02d" % n, 1), b"[/FlateDecode/ASCIIHexDecode]", 6, "together"),
    ],
)
def test_the_bounds_hold_for_every_filter_and_for_many_streams(lab, data, filters, count, words):
    signed = lab.sign(pdfs.form())
    with pdfs.opened(signed) as pdf:
        listed = b"/DSS<</Certs[%b]>>>>" % b" ".join(b"%d 0 R" % (100 + n) for n in range(count))
        catalog = {pdf.Root.objgen[0]: pdf.Root.unparse(True)[:-2] + listed}
    with pytest.raises(sigkit.InputError, match=words):
        lab.verify(appended(signed, catalog | {100 + n: stream(data(n), b"/Filter" + filters) for n in range(count)}))


def test_an_object_stream_is_measured_before_qpdf_decodes_it():
    packed = stream(zlib.compress(lzw_of_zeros(500)), b"/Type/ObjStm/N 1/First 4/Filter[/FlateDecode/LZWDecode]")
    body = from_objects(CATALOG, PAGES, pdfs.PAGE, packed)
    xref = stream(bytes([2, 4, 0]), b"/Type/XRef/W[1 1 1]/Index[1 1]/Size 6/Root 1 0 R/Prev %d" % pdfs.last_xref(body))
    with pytest.raises(sigkit.InputError, match="128 MB"):
        sigkit.inspect(body + b"5 0 obj\n%b\nendobj\nstartxref\n%d\n%%%%EOF\n" % (xref, len(body)))


def test_an_attached_pdf_draws_a_warning(lab):
    assert rules(lab.verify(Signed(lab).with_hidden()), "warning") == {"document.damaged"}


def test_a_freed_object_that_is_still_in_use_comes_back_in_a_repair(lab):
    signed = Signed(lab, certify="annotations")
    ink, paths, path = range(signed.new, signed.new + 3)
    parts = {
        ink: b"<</Subtype/Ink/Rect[1 1 9 9]/InkList %d 0 R>>" % paths,
        paths: b"[%d 0 R]" % path,
        path: b"[1 1 9 9]",
    }
    commented = signed.annotated(b"%d 0 R" % ink, parts)
    assert lab.verify(appended(commented, {ink: None})).ok
    for freed in (ink, paths):
        assert rules(lab.verify(appended(appended(commented, {freed: None}), {path: b"[0 0 600 700]"}))) == {
            "mdp.permission"
        }


@pytest.mark.parametrize(
    "edit",
    [
        edits.on_field("price", Ff="1.5"),
        edits.on_field("price", MK="<</BG[0.996]>>"),
        lambda pdf: edits.put(pdf.Root.Pages, Resources="<</XObject<<>>>>"),
        lambda pdf: (dashes := pdf.pages[0].Resources.ExtGState.G.D).__setitem__(0, pdf.make_indirect(dashes[0])),
    ],
)
def test_small_differences_that_some_viewer_minds(lab, edit):
    def furnish(pdf):
        edits.put(pdf.pages[0].Resources, ExtGState="<</G<</D[[3 1]0]>>>>")
        edits.on_field("price", MK="<</BG[1]>>")(pdf)

    assert "mdp.permission" in rules(lab.verify(edited(lab.sign(pdfs.form(lock=PRICE, change=furnish)), edit)))


def test_shared_objects_cannot_cause_endless_work(lab):
    def share(pdf):
        paths = pdf.make_indirect(pikepdf.Array([pdf.make_indirect(pikepdf.Array([1, 1] * 400))] * 400))
        for _ in range(20):
            edits.annotate("Ink")(pdf)
            pdf.pages[0].Annots[-1].InkList = paths

    with pytest.raises(sigkit.InputError, match="limit for its size"):
        lab.verify(edited(lab.sign(pdfs.form()), share))


def test_a_font_that_is_listed_among_the_form_resources_may_not_gain_keys(lab):
    def font(pdf):
        return pdf.pages[0].Resources.Font.F

    listed = edited(lab.sign(pdfs.form()), lambda pdf: edits.put(pdf.Root.AcroForm.DR, X=font(pdf)))
    changed = edited(listed, lambda pdf: edits.put(font(pdf), Widths="[0]"))
    assert (lab.verify(listed).ok, rules(lab.verify(changed))) == (True, {"mdp.permission"})


def test_a_new_tag_may_not_adopt_an_action(lab):
    def adopt(pdf):
        edits.annotate("Text")(pdf)
        tag = pikepdf.Dictionary(Obj=pdf.pages[0].Annots[-1], K=[pdf.Root.OpenAction])
        pdf.Root.StructTreeRoot = pdf.make_indirect(pikepdf.Dictionary(K=[pdf.make_indirect(tag)]))

    form = pdfs.form(change=lambda pdf: edits.put(pdf.Root, OpenAction=pdf.make_indirect(pdfs.parse("<</S/Named>>"))))
    assert rules(lab.verify(edited(lab.sign(form), adopt))) == {"mdp.permission"}


def test_a_page_written_straight_into_its_parent(lab):
    def inline(pdf):
        pdf.Root.Pages.Kids[1] = pikepdf.Dictionary(pdf.Root.Pages.Kids[1])

    assert rules(lab.verify(edited(lab.sign(pdfs.form()), inline))) == {"mdp.permission"}


def test_a_locked_choice_keeps_the_bytes_of_its_value(lab):
    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_field("price", FT="/Ch", Opt="[(100)]")))
    assert ("lock.field", "price") in faults(
        lab.verify(edited(signed, edits.on_field("price", V="<feff003100300030>")))
    )


def test_an_object_that_a_repair_would_miss(lab):
    signed = Signed(lab)
    first = appended(signed.data, {})
    glued = first[:-1] + b"  " + appended(first, {signed.contents: stream(signed.content)})[len(first) + 1 :]
    assert lab.verify(glued).ok
    assert rules(lab.verify(glued + b"\n" * 5000)) == {"mdp.permission"}


def test_an_xref_stream_may_not_take_the_number_of_an_unused_object(lab):
    signed = Signed(lab)
    changed = with_xref_stream(appended(signed.data, {900: b"<<>>"}), {signed.new: b"1"})
    assert (lab.verify(changed).ok, lab.verify(changed.replace(b"\n901 0 obj", b"\n900 0 obj")).ok) == (True, False)


def test_a_widget_written_straight_into_its_field(lab):
    def inline(pdf):
        pdfs.field(pdf, "choice").Kids[0] = pikepdf.Dictionary(pdf.pages[0].Annots[-1])
        del pdf.pages[0].Annots[-1]

    form = sigkit.prepare(
        pdfs.form(), b'field = [{name="choice", type="radio", buttons=[{value="a", box=[9,9,29,29]}]}]'
    )
    assert ("mdp.permission", "choice") in faults(lab.verify(edited(lab.sign(form.data), inline)))


def test_an_appearance_dictionary_may_not_be_shared_anew(lab):
    def share(pdf):
        pdfs.field(pdf, "memo").AP = pdfs.field(pdf, "price").AP = pdf.make_indirect(pdfs.field(pdf, "price").AP)

    assert rules(lab.verify(edited(lab.sign(pdfs.form(lock=PRICE)), share))) == {"mdp.permission"}


def test_a_wild_style_that_was_laid_down_earlier(lab):
    styled = lab.sign(pdfs.form(change=edits.on_form(DA="(ET 0 0 1 1 re W)")))
    assert faults(lab.verify(edited(styled, edits.on_field("memo", AP=None)))) == {("mdp.permission", "memo")}


@pytest.mark.parametrize("moved", ["states", "font"])
def test_what_poppler_finds_only_where_it_was_may_not_move(lab, moved):
    def move(pdf):
        if moved == "font":
            fonts = pdf.pages[0].Resources.Font
            fonts.F = pikepdf.Dictionary(fonts.F)
        else:
            looks = pdfs.field(pdf, "box").AP
            looks.N = pdf.make_indirect(looks.N)

    form = sigkit.prepare(pdfs.form(), b'field = [{name = "box", type = "checkbox", box = [9, 9, 29, 29]}]').data
    assert rules(lab.verify(edited(lab.sign(form, certify="no-changes"), move))) == {"mdp.permission"}


def test_a_comment_that_came_in_as_a_field_on_no_page(lab):
    note = pdfs.parse("<</FT/Sig/T(x)/Subtype/Text/Rect[90 740 90 740]>>")
    parked = edited(lab.sign(pdfs.form()), lambda pdf: pdf.Root.AcroForm.Fields.append(pdf.make_indirect(note)))
    listed = edited(parked, lambda pdf: pdf.pages[0].Annots.append(pdf.Root.AcroForm.Fields[-1]))
    assert faults(lab.verify(listed)) == {("mdp.permission", "x")}


def test_a_stream_in_the_place_of_an_appearance_dictionary(lab):
    changed = edited(lab.sign(pdfs.form()), lambda pdf: edits.on_field("second", AP=pdf.pages[0].Contents)(pdf))
    assert rules(lab.verify(changed)) == {"mdp.permission"}


@pytest.mark.parametrize(
    ("old", "new"), [(r"caf\351", r"caf\303\251"), (r"Stra\303\237e", r"Stra\337e"), ("memo", r"memo\300\200")]
)
def test_a_name_in_utf8_without_its_mark_is_a_namesake(lab, old, new):
    signed = lab.sign(pdfs.form(change=edits.on_field("memo", T=f"({old})")))
    verdicts = [lab.verify(edited(signed, edits.add_field(title))).ok for title in (r"caf\350", new)]
    assert verdicts == [True, False]


def test_a_new_signature_field_may_not_list_older_fields(lab):
    def add(pdf):
        group = pdf.make_indirect(pdfs.parse("<</T(x)/FT/Sig>>"))
        group.Kids = [pdfs.field(pdf, "party")]
        pdf.Root.AcroForm.Fields.append(group)

    assert not lab.verify(edited(lab.sign(pdfs.form()), add)).ok


@pytest.mark.parametrize("encoding", ["/FlateDecode", "/JBIG2Decode"])
def test_a_value_that_cannot_be_decoded_makes_the_file_invalid(lab, encoding):
    def fill(pdf):
        pdfs.field(pdf, "memo").V = pdf.make_stream(b"xx", Filter=pdfs.parse(encoding))

    report = lab.verify(pdfs.edited(lab.sign(pdfs.form()), fill))
    assert (report.status, report.state, "cannot be read" in str(report.findings)) == (1, "broken", True)
