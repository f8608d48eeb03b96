"""Objects that are written again with what seems the same meaning, and that some viewer reads differently."""

import random
import zlib

import pytest
from pikepdf import Dictionary, Encryption, Name, String

import sigkit
from sigkit.audit import compare
from sigkit.pdf.file.streams import Decoder

from support import edits, materials, pdfs, viewers
from support.lab import faults, rules

PRICE = "<</Action/Include/Fields[(price)]>>"
CONTENT = b"% 0 0 300 300 re f\nBT /F 14 Tf 72 740 Td (Agreement) Tj ET"


def bits(number, count):
    return f"{number:0{count}b}"[::-1]


def stored_block(data, *, is_last):
    return bytes([is_last]) + len(data).to_bytes(2, "little") + (len(data) ^ 0xFFFF).to_bytes(2, "little") + data


def with_long_codes(data):
    """An empty block whose end has a code of 1 bit and whose longest code has 15, and then a stored block."""
    lengths = [*range(2, 16), 15, *[0] * 241, 1, 1]  # 257 literals and one distance
    text = "0" + bits(2, 2) + bits(0, 5) + bits(0, 5) + bits(15, 4) + bits(0, 3) * 3 + bits(4, 3) * 16
    text += "".join(f"{length:04b}" for length in lengths) + "0" + "100"
    head = int(text[::-1], 2).to_bytes((len(text) + 7) // 8, "little")
    return b"\x78\x01" + head + stored_block(data, is_last=True)[1:] + zlib.adler32(data).to_bytes(4)


def flushed(data):
    deflater = zlib.compressobj()
    return (
        deflater.compress(data[:9]) + deflater.flush(zlib.Z_SYNC_FLUSH) + deflater.compress(data[9:]) + deflater.flush()
    )


@pytest.fixture(scope="module")
def signed_page(running_lab):
    return running_lab.sign(pdfs.form(change=lambda pdf: pdf.pages[0].Contents.write(CONTENT)))


def with_content(signed, deflated):
    assert zlib.decompress(deflated) == CONTENT
    with pdfs.opened(signed) as pdf:
        return pdfs.appended(signed, {pdf.pages[0].Contents.objgen[0]: pdfs.stream(deflated, b"/Filter/FlateDecode")})


def test_flate_data_that_viewers_decode_differently(lab, signed_page):
    changed = with_content(signed_page, with_long_codes(CONTENT))
    assert "poppler" in viewers.dissenters(viewers.views(signed_page), changed)
    assert not lab.verify(changed).ok


@pytest.mark.parametrize("deflate", [flushed, lambda data: zlib.compress(data, 0)])
def test_stored_blocks_as_zlib_writes_them_pass(lab, signed_page, deflate):
    assert lab.verify(with_content(signed_page, deflate(CONTENT)), strict=True).ok


def test_so_does_data_that_is_incompressible_in_parts():
    chance = random.Random(1)
    data = b"".join(chance.randbytes(70_000) + b"text " * 9000 for _ in range(3))
    assert Decoder(len(data)).plainly_inflated(zlib.compress(data)) == data


def respelt(lab, plant, target, old, new):
    """Whether one piece of an object's text may become another after signing."""
    signed = lab.sign(pdfs.form(lock=PRICE, change=plant))
    with pdfs.opened(signed) as pdf:
        number, text = target(pdf).objgen[0], pdfs.text_of(target(pdf))
    assert old in text
    return lab.verify(pdfs.appended(signed, {number: text.replace(old, new)})).ok


def first_page(pdf):
    return pdf.pages[0].obj


@pytest.mark.parametrize(("new", "passes"), [(b"611.99999", True), (b"612.00001", False)])
def test_rounding_may_not_pass_a_whole_number(lab, new, passes):
    assert respelt(lab, None, first_page, b"612", b"612.0") is True
    assert respelt(lab, edits.on_page(MediaBox="[0 0 611.999985 792]"), first_page, b"611.999985", new) is passes


def test_a_number_that_mupdf_reads_as_one(lab):
    changed = pdfs.edited(lab.sign(pdfs.form()), edits.annotate("Square", "/CA 0.5"))
    with pdfs.opened(changed) as pdf:
        comment = pdf.pages[0].Annots[-1]
        text = pdfs.text_of(comment).replace(b"0.5", b"0." + b"0" * 40 + b"1")
        assert lab.verify(changed).ok
        assert not lab.verify(pdfs.appended(changed, {comment.objgen[0]: text})).ok


@pytest.mark.parametrize(("text", "passes"), [("Müller", True), ("MÃ¼ller", False)])
def test_text_may_not_be_respelt_as_what_looks_like_utf8(lab, text, passes):
    wide = edits.on_field("price", V=String(b"\xfe\xff" + text.encode("utf-16-be")))
    signed = lab.sign(pdfs.form(lock=PRICE, change=wide))
    assert lab.verify(pdfs.edited(signed, edits.on_field("price", V=String(text.encode("latin-1"))))).ok is passes


def test_a_list_of_layers_may_not_become_an_object(lab):
    def layer(pdf):
        group = pdf.make_indirect(pdfs.parse("<</Type/OCG/Name(a)>>"))
        pdf.Root.OCProperties = Dictionary(OCGs=[group], D=Dictionary(OFF=[group]))
        pdfs.field(pdf, "price").OC = Dictionary(Type=pdfs.parse("/OCMD"), OCGs=[group])

    def set_apart(pdf):
        own = pdfs.field(pdf, "price").OC
        own.OCGs = pdf.make_indirect(own.OCGs)

    signed = lab.sign(pdfs.form(lock=PRICE, change=layer))
    assert ("lock.field", "price") in faults(lab.verify(pdfs.edited(signed, set_apart)))


@pytest.mark.parametrize(("key", "value"), [("V", "(100)"), ("Ff", "4096"), ("MaxLen", "9")])
def test_an_entry_of_a_locked_field_may_not_move_to_its_group(lab, key, value):
    lock = "<</Action/Include/Fields[(party.name)]>>"
    signed = lab.sign(pdfs.form(lock=lock, change=edits.on_field("party.name", **{key: value})))

    def move(pdf):
        own = pdfs.field(pdf, "party.name")
        own.Parent[f"/{key}"] = own[f"/{key}"]
        del own[f"/{key}"]

    assert "lock.field" in rules(lab.verify(pdfs.edited(signed, move)))


def test_signing_does_not_round_the_numbers_of_what_it_locks(lab):
    with pdfs.opened(form := pdfs.form(change=edits.on_field("second", Lock=PRICE))) as pdf:
        price = pdfs.field(pdf, "price")
        form = pdfs.appended(form, {price.objgen[0]: pdfs.text_of(price).replace(b" 252 ", b" 251.123456789012 ")})
    once = lab.sign(form)
    assert b" 251.123456789012 " in lab.sign(once, "second", "bob")[len(once) :]


def test_a_real_number_that_overflows_in_mupdf(lab):
    plant = edits.on_page(UserUnit="1.5")
    assert respelt(lab, plant, first_page, b"1.5", b"01.5" + b"0" * 45)
    assert not respelt(lab, plant, first_page, b"1.5", b"0000000001.5" + b"0" * 45)


@pytest.mark.parametrize("name", ["tiles", "gradient", "picture"])
def test_equal_patterns_or_pictures_may_not_be_merged(lab, name):
    def draw_twice(pdf):
        pdf.pages[0].Resources.XObject = Dictionary(A=materials.look(pdf, name), B=materials.look(pdf, name))

    def merge(pdf):
        forms = pdf.pages[0].Resources.XObject
        forms.B.Resources = forms.A.Resources

    assert not lab.verify(pdfs.edited(lab.sign(pdfs.form(change=draw_twice)), merge)).ok


def test_a_sign_that_makes_a_number_overflow_in_pdfium(lab):
    plant = edits.on_page(Count="4294967292")
    assert not respelt(lab, plant, first_page, b" 4294967292", b" +4294967292")
    assert respelt(lab, plant, first_page, b" 612", b" +612")


def test_an_encrypted_file_keeps_an_identifier_that_pdfjs_can_read(lab):
    signed = lab.sign(pdfs.form(encryption=Encryption(owner="owner", R=6)))
    with pdfs.opened(signed) as pdf:
        extra, sound = b"/Encrypt %b/ID" % pdf.trailer.Encrypt.unparse(), pdf.trailer.ID.unparse()
    assert [lab.verify(pdfs.appended(signed, {}, extra=extra + own)).ok for own in (sound, b"[1 2]")] == [True, False]
    spare = 500
    assert not lab.verify(pdfs.appended(signed, {spare: b"()"}, extra=extra + b"[%d 0 R()]" % spare)).ok
    assert not lab.verify(pdfs.appended(signed, {spare: sound}, extra=extra + b" %d 0 R" % spare)).ok


def test_only_xmp_is_left_unencrypted_as_metadata(lab):
    def xmp(pdf):
        pdf.Root.Metadata = pdf.make_stream(b"<x/>", pdfs.parse("<</Type/Metadata/Subtype/XML>>"))

    signed = lab.sign(pdfs.form(change=xmp, encryption=Encryption(owner="owner", R=6, metadata=False)))
    with pdfs.opened(signed) as pdf:
        extra = b"/Encrypt %b/ID%b" % (pdf.trailer.Encrypt.unparse(), pdf.trailer.ID.unparse())
        root, catalog, was = pdf.Root.objgen[0], pdfs.text_of(pdf.Root), pdf.Root.Metadata.unparse()
        targets = b"500 0 R", pdf.pages[0].Contents.unparse()
    new = pdfs.stream(b"<y/>", b"/Type/Metadata/Subtype/XML")
    saves = (pdfs.appended(signed, {root: catalog.replace(was, own), 500: new}, extra=extra) for own in targets)
    assert [lab.verify(save).ok for save in saves] == [True, False]


def test_a_colour_space_keeps_its_whole_numbers_under_any_name(lab):
    def plant(pdf):
        pdf.pages[0].Resources.ColorSpace = pdfs.parse("<</C0[/Indexed/DeviceRGB 1<ff00000000ff>]>>")

    assert not respelt(lab, plant, first_page, b"/DeviceRGB 1 ", b"/DeviceRGB 1.0 ")


def test_roundings_of_a_box_do_not_add_up_for_ever(lab, monkeypatch):
    monkeypatch.setattr(compare, "_MOST_ROUNDINGS", 3)
    changed, verdicts = lab.sign(pdfs.form(change=edits.on_page(MediaBox="[0 0 612 841.89]"))), []
    with pdfs.opened(changed) as pdf:
        number, page = pdf.pages[0].objgen[0], pdfs.text_of(pdf.pages[0].obj)
    for height in (b"841.8891", b"841.8882"):
        changed = pdfs.appended(changed, {number: page.replace(b"841.89", height)})
        verdicts.append(lab.verify(changed).ok)
    assert verdicts == [True, False]


@pytest.mark.parametrize(("text", "is_same"), [("20\u00b0C", True), ("20\u02daC", False)])
def test_an_accent_that_viewers_read_only_in_utf16(lab, text, is_same):
    plant = edits.on_field("price", V=String(text), AP=None)
    respell = edits.on_field("price", V=String(b"\xfe\xff" + text.encode("utf-16-be")))
    assert lab.verify(pdfs.edited(lab.sign(pdfs.form(lock=PRICE, change=plant)), respell)).ok == is_same


@pytest.mark.parametrize("entries", [b"/Filter[/FlateDecode]", b"/Filter/FlateDecode/DL %d" % len(CONTENT)])
def test_the_same_data_with_its_filter_spelt_otherwise(lab, signed_page, entries):
    with pdfs.opened(signed_page) as pdf:
        content = pdf.pages[0].Contents
        again = {content.objgen[0]: pdfs.stream(content.read_raw_bytes(), entries)}
    assert lab.verify(pdfs.appended(signed_page, again), strict=True).ok


def test_a_faithful_copy_does_not_vouch_for_a_forged_one(lab):
    def text(pdf, font):
        entries = {"Subtype": Name.Form, "BBox": [0, 0, 612, 792], "Resources": Dictionary(Font=Dictionary(F=font))}
        return pdf.make_stream(b"BT /F 24 Tf 72 740 Td (Pay 100) Tj ET", **entries)

    def plant(pdf):
        page, inner = pdf.pages[0], text(pdf, pdfs.standard_font(pdf))
        page.Contents.write(b"/X Do")
        inner.Resources = pdf.Root.AcroForm.DR.B = pdf.make_indirect(inner.Resources)
        page.Resources.XObject = Dictionary(X=inner, Z=inner)

    def swap(fonts):
        def edit(pdf):
            forms = pdf.pages[0].Resources.XObject
            forms.X, forms.Z = (text(pdf, pdfs.standard_font(pdf, own)) for own in fonts)

        return edit

    signed = lab.sign(pdfs.form(change=plant))
    pairs = [("Helvetica", "Helvetica"), ("Courier", "Helvetica"), ("Helvetica", "Courier")]
    assert [lab.verify(pdfs.edited(signed, swap(pair))).ok for pair in pairs] == [True, False, False]


def test_a_tolerance_under_one_key_does_not_carry_over_to_another(lab):
    def plant(pdf):
        matrix = pdf.make_indirect(pdfs.parse("[0.001 0 0 0.001 0 0]"))
        pdf.pages[0].Resources.Properties = Dictionary(A=Dictionary(FontMatrix=matrix))
        pdf.Root.AcroForm.DR.Properties = pdfs.field(pdf, "memo").AP.N.X = Dictionary(X=Dictionary(Rect=matrix))

    signed = lab.sign(pdfs.form(change=plant))
    with pdfs.opened(signed) as pdf:
        number = pdf.pages[0].Resources.Properties.A.FontMatrix.objgen[0]
    assert not lab.verify(pdfs.appended(signed, {number: b"[0.00001 0 0 0.00001 0 0]"})).ok


def test_two_cycles_that_take_turns_at_being_direct(lab):
    signed = lab.sign(pdfs.form())
    with pdfs.opened(signed) as pdf:
        info = pdf.trailer.Info.objgen[0]
    first = pdfs.appended(signed, {info: b"<</K 90 0 R>>", 90: b"<</K<</K 90 0 R>>>>"})
    second = pdfs.appended(first, {info: b"<</K<</K 91 0 R>>>>", 91: b"<</K<</K 91 0 R>>>>"})
    with pytest.raises(sigkit.InputError, match="refer to each other"):
        lab.verify(second)


def test_a_whole_number_with_so_many_zeros_that_pdfjs_rounds_it(lab):
    plant = edits.on_page(Rotate="0")
    assert respelt(lab, plant, first_page, b" 612", b" 612.000000")
    assert not respelt(lab, plant, first_page, b" 612", b" 612." + b"0" * 21)


@pytest.mark.parametrize(("category", "is_same"), [("/Shading", True), ("/ExtGState", False)])
def test_an_empty_category_hides_what_a_form_borrows_from_its_page(lab, category, is_same):
    def plant(pdf):
        own = pdf.Root.AcroForm.DR.A = pdf.make_indirect(Dictionary())
        inner = pdf.make_stream(b"/G gs 9 9 99 99 re f", Subtype=Name.Form, BBox=[0, 0, 612, 792], Resources=own)
        edits.put(pdf.pages[0].Resources, ExtGState="<</G<</ca 0>>>>", XObject=Dictionary(X=inner))
        pdf.pages[0].Contents.write(b"/X Do")

    def grow(pdf):
        pdf.Root.AcroForm.DR.A[category] = Dictionary()

    assert lab.verify(pdfs.edited(lab.sign(pdfs.form(change=plant)), grow)).ok == is_same


def test_a_link_that_is_written_inline_may_be_rounded(lab):
    def plant(pdf):
        pdf.pages[0].Annots.append(pdfs.parse("<</Subtype/Link/Rect[44.006973 683 250 695.19525]>>"))

    assert respelt(lab, plant, first_page, b"44.006973", b"44.006975")


@pytest.mark.parametrize(
    ("deflated", "is_same"),
    [
        (zlib.compress(b""), True),
        (zlib.compress(b"", 0) + b"\r\n", True),
        (zlib.compress(b"") + b"\n0 0 600 800 re f", False),
        (b"(\x15" + zlib.compress(b"")[2:], False),
    ],
)
def test_pdfium_draws_the_stored_bytes_of_a_stream_that_decodes_to_nothing(lab, deflated, is_same):
    def plant(pdf):
        pdf.pages[1].Contents = [pdf.make_stream(b""), pdf.pages[1].Contents]

    signed = lab.sign(pdfs.form(change=plant))
    with pdfs.opened(signed) as pdf:
        again = {pdf.pages[1].Contents[0].objgen[0]: pdfs.stream(deflated, b"/Filter/FlateDecode")}
    changed = pdfs.appended(signed, again)
    assert lab.verify(changed).ok == (not viewers.dissenters(viewers.views(signed), changed)) == is_same


@pytest.mark.parametrize("is_referred_to", [False, True])
def test_inline_encryption_settings_may_not_refer_to_their_parts(lab, is_referred_to):
    signed = lab.sign(pdfs.form(encryption=Encryption(owner="owner", R=6)))
    with pdfs.opened(signed) as pdf:
        settings, filters = pdf.trailer.Encrypt.unparse(True), pdf.trailer.Encrypt.CF.unparse()
        identifier = pdf.trailer.ID.unparse()
    settings = settings.replace(filters, b"90 0 R") if is_referred_to else settings
    changed = pdfs.appended(signed, {90: filters}, extra=b"/ID%b/Encrypt%b" % (identifier, settings))
    assert lab.verify(changed).ok == (not viewers.dissenters(viewers.views(signed), changed)) != is_referred_to


@pytest.mark.parametrize("key", ["/V", "/Opt"])
@pytest.mark.parametrize(("level", "is_valid"), [("form-filling", True), ("no-changes", False)])
def test_poppler_loses_a_choice_that_is_respelt(lab, key, level, is_valid):
    def respell(pdf):
        text = String("\ufeffBeta".encode("utf-16-be"))
        pdfs.field(pdf, "memo")[key] = text if key == "/V" else [text]

    signed = lab.sign(pdfs.form(change=edits.on_field("memo", FT="/Ch", V="(Beta)", Opt="[(Beta)]")), certify=level)
    report = lab.verify(pdfs.edited(signed, respell))
    assert (report.ok, [change.field for change in report.changes]) == (is_valid, ["memo"])


@pytest.mark.parametrize(("is_reordered", "is_copied"), [(False, False), (True, False), (True, True)])
def test_a_mask_that_blends_keeps_the_order_of_its_keys(lab, is_reordered, is_copied):
    def plant(pdf):
        settings = pdf.make_indirect(materials.look(pdf, "soft mask").Resources.ExtGState.R)
        settings.BM, pdf.pages[1].Resources.ExtGState = Name.Multiply, Dictionary(G=settings)

    signed = lab.sign(pdfs.form(change=plant))
    with pdfs.opened(signed) as pdf:
        page, settings = pdf.pages[1].obj, pdf.pages[1].Resources.ExtGState.G
        parts = [b"/BM/Multiply", b"/SMask" + settings.SMask.unparse()]
        text = b"<<%b>>" % b"".join(reversed(parts) if is_reordered else parts)
        copy = {90: text, page.objgen[0]: pdfs.text_of(page).replace(settings.unparse(), b"90 0 R")}
        changed = pdfs.appended(signed, copy if is_copied else {settings.objgen[0]: text})
    assert lab.verify(changed).ok != is_reordered


def write_inline(pdf):
    pdf.pages[1].Resources = Dictionary(pdf.pages[1].Resources)


def renumber(pdf):
    pdf.Root.Pages.Kids[1] = pdf.make_indirect(Dictionary(pdf.pages[1].obj))


@pytest.mark.parametrize("move", [write_inline, renumber])
@pytest.mark.parametrize("has_pattern", [False, True])
def test_an_inline_pattern_may_not_move_with_what_holds_it(lab, move, has_pattern):
    def plant(pdf):
        resources = pdf.pages[1].Resources
        if has_pattern:
            resources.Pattern = pdfs.parse(f"<</P<</PatternType 2/Shading{materials.AXIAL}>>>>")
        if move is write_inline:
            pdf.pages[1].Resources = pdf.make_indirect(resources)

    assert lab.verify(pdfs.edited(lab.sign(pdfs.form(change=plant)), move)).ok != has_pattern
