"""Ways to make a document look different while it seems unchanged, and honest files that resemble them."""

import hashlib
import re
import zlib

import pikepdf
import pytest
from asn1crypto import cms, core
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7
from pikepdf import Dictionary, Name

import sigkit

from support import edits, judges, pdfs
from support.lab import faults, rules
from support.pdfs import CATALOG, PAGES, appended, edited, from_objects, stream

PRICE = "<</Action/Include/Fields[(price)]>>"
GIFT = stream(b"BT /F 14 Tf 72 740 Td (Gift) Tj ET")


def number_of(data, pick):
    with pdfs.opened(data) as pdf:
        return pick(pdf).objgen[0]


def contents(pdf):
    return pdf.pages[0].Contents


def kinds(lab, data):
    report = lab.verify(data)
    assert report.status == 1
    return {change.kind for change in report.changes if not change.permitted}


def page_with(entries):
    return b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]%b>>" % entries


def test_an_appearance_that_the_page_also_draws(lab):
    def share(pdf):
        pdf.pages[0].Resources.XObject = Dictionary(X=pdfs.field(pdf, "memo").AP.N)

    signed = lab.sign(pdfs.form(change=share))
    assert kinds(lab, edited(signed, lambda pdf: pdfs.field(pdf, "memo").AP.N.write(b"other"))) == {"page-content"}
    assert lab.verify(edited(signed, edits.fill("memo"))).ok


def test_an_appearance_that_a_free_and_a_locked_field_share(lab):
    def share(pdf):
        pdfs.field(pdf, "memo").AP = pdfs.field(pdf, "price").AP = pdf.make_indirect(pdfs.field(pdf, "price").AP)

    signed = lab.sign(pdfs.form(lock=PRICE, change=share))
    changed = edited(signed, lambda pdf: edits.put(pdfs.field(pdf, "memo").AP, N=pdfs.look(pdf, "900")))
    assert faults(lab.verify(changed)) == {("lock.field", "price")}
    assert lab.verify(sigkit.fill(signed, {"memo": "900"}).data).ok


@pytest.mark.parametrize("name", ["/F", "/P", "/Parent", "/Obj", "/Data"])
def test_a_comment_that_is_also_the_pages_font(lab, name):
    def share(pdf):
        edits.annotate("Text")(pdf)
        pdf.pages[1].Resources.Font[name] = pdf.pages[0].Annots[-1]

    signed = lab.sign(pdfs.form(change=share))
    assert kinds(lab, edited(signed, edits.on_last_annotation(BaseFont="/Symbol"))) == {"page-content"}


def test_information_that_is_also_an_action(lab):
    signed = lab.sign(pdfs.form(change=lambda pdf: edits.put(pdf.Root, OpenAction=pdf.docinfo)))
    assert kinds(lab, edited(signed, lambda pdf: edits.put(pdf.docinfo, S="/JavaScript"))) == {"action"}


def test_a_value_inherited_from_a_changed_parent(lab):
    def inherit(pdf):
        pdfs.field(pdf, "party").V = "100"
        del pdfs.field(pdf, "party.town").V

    for locked, expected in (("party.town", {("lock.field", "party.town")}), ("party.name", set())):
        signed = lab.sign(pdfs.form(lock=f"<</Action/Include/Fields[({locked})]>>", change=inherit))
        assert faults(lab.verify(edited(signed, edits.on_field("party", V="(900)")))) == expected


def test_a_value_inherited_from_a_parent_outside_the_form(lab):
    def inherit(pdf):
        edits.on_field("price", V=None, Parent=pdf.make_indirect(Dictionary(V="100")))(pdf)

    signed = lab.sign(pdfs.form(lock=PRICE, change=inherit))
    changed = edited(signed, lambda pdf: edits.put(pdfs.field(pdf, "price").Parent, V="(900)"))
    assert ("lock.field", "price") in faults(lab.verify(changed))


def test_a_freed_object(lab):
    signed = lab.sign(pdfs.form())
    assert kinds(lab, appended(signed, {number_of(signed, contents): None})) == {"page-content", "other"}


@pytest.mark.parametrize("entries", [b"/Contents 90 0 R", b"/Contents[90 0 R]", b"/Resources<</XObject<</X 90 0 R>>>>"])
def test_an_object_that_was_referenced_but_absent_when_signed(lab, entries):
    data = from_objects(CATALOG, PAGES, page_with(b""), page_with(entries)).replace(
        b"/Count 1/Kids[3 0 R]", b"/Kids[3 0 R 4 0 R]  "
    )
    signed = lab.sign(data, "s", create=True)
    assert lab.verify(appended(signed, {91: GIFT})).ok
    assert kinds(lab, appended(appended(signed, {91: GIFT}), {90: GIFT})) == {"page-content"}


def test_an_xref_that_only_points_elsewhere(lab):
    shadow = b"4 0 obj\n" + GIFT + b"\nendobj"
    data = from_objects(CATALOG, PAGES, page_with(b"/Contents 4 0 R"), stream(b""), stream(shadow))
    signed = lab.sign(data, "s", create=True)
    assert kinds(lab, appended(signed, {}, entries={4: signed.index(shadow)})) == {"page-content", "other"}


def test_a_stream_whose_length_reaches_past_the_signed_bytes(lab):
    def signed_with(length):
        runaway = b"<</Length %08d>>\nstream\nq\nendstream" % length
        return lab.sign(from_objects(CATALOG, PAGES, page_with(b"/Contents 4 0 R"), runaway), "s", create=True)

    trial = signed_with(10**6)
    padding_object = stream(b" " * 400 + b"\nendstream\nendobj\n")
    length = len(trial) + 200 - trial.index(b"q\nendstream")
    signed = signed_with(length)
    filler = b"x" * (length + signed.index(b"q\nendstream") - len(signed) - len(b"\n90 0 obj\n("))
    assert kinds(lab, appended(signed, {90: b"(" + filler + b"\nendstream\nendobj)", 91: padding_object})) == {
        "page-content",
        "other",
    }


def test_a_redefined_object_stream(lab):
    signed = lab.sign(pdfs.form(lock=PRICE, object_stream_mode=pikepdf.ObjectStreamMode.generate))
    with pdfs.opened(signed) as pdf:
        container = pdf.get_xref_table()[pdfs.field(pdf, "memo").objgen].obj_stream_number
        packed = pdf.get_object(container, 0)
        forged = stream(
            packed.read_bytes().replace(b"/Helvetica", b"/Symbol   "),
            b"/Type/ObjStm/N %d/First %d" % (packed.N, packed.First),
        )
    assert ("lock.field", "price") in faults(lab.verify(appended(signed, {container: forged})))


def test_a_new_root(lab):
    def new_root(**entries):
        def edit(pdf):
            pdf.trailer.Root = pdf.make_indirect(Dictionary(dict(pdf.Root.items())))
            edits.put(pdf.trailer.Root, **entries)

        return edit

    signed = lab.sign(pdfs.form(lock=PRICE), certify="no-changes")
    assert lab.verify(edited(signed, new_root())).ok
    assert kinds(lab, edited(signed, new_root(OpenAction="<</S/JavaScript>>"))) == {"action"}
    uncertified = edited(edited(signed, new_root(Perms=None)), edits.fill("memo"))
    assert {finding.revision for finding in lab.verify(uncertified).findings if finding.rule == "mdp.permission"} == {
        3,
        4,
    }


def test_optional_content_that_is_switched(lab):
    def layer(pdf):
        pdfs.field(pdf, "price").OC = group = pdf.make_indirect(Dictionary(Type=Name.OCG, Name="Layer"))
        pdf.Root.OCProperties = Dictionary(OCGs=[group], D=Dictionary())

    signed = lab.sign(pdfs.form(lock=PRICE, change=layer))
    switched = edited(signed, lambda pdf: edits.put(pdf.Root.OCProperties.D, BaseState="/OFF"))
    assert {("lock.field", "price"), ("mdp.permission", None)} <= faults(lab.verify(switched))


def test_a_form_font_that_an_appearance_falls_back_on(lab):
    signed = lab.sign(
        pdfs.form(lock=PRICE, change=lambda pdf: edits.put(pdfs.field(pdf, "price").AP.N, Resources=None))
    )
    changed = edited(signed, lambda pdf: edits.put(pdf.Root.AcroForm.DR.Font, F=pdfs.standard_font(pdf, "Symbol")))
    assert ("lock.field", "price") in faults(lab.verify(changed))


def test_a_new_font_in_resources_that_the_form_shares_with_pages_and_appearances(lab):
    def share(pdf):
        shared = pdf.Root.AcroForm.DR = pdf.make_indirect(pdf.Root.AcroForm.DR)
        pdf.pages[0].Resources = pdfs.field(pdf, "price").AP.N.Resources = shared

    signed = lab.sign(pdfs.form(lock=PRICE, change=share))
    for name, expected in (("Unused", set()), ("F", {"lock.field", "mdp.permission"})):
        changed = edited(
            signed, lambda pdf, name=name: edits.put(pdf.Root.AcroForm.DR.Font, **{name: pdfs.standard_font(pdf)})
        )
        assert rules(lab.verify(changed)) == expected


def test_a_stream_that_is_only_compressed_anew(lab):
    signed = lab.sign(pdfs.form(compress_streams=False), certify="no-changes")
    with pdfs.opened(signed) as pdf:
        again = stream(zlib.compress(contents(pdf).read_bytes()), b"/Filter/FlateDecode")
    assert lab.verify(appended(signed, {number_of(signed, contents): again})).changes == ()


def test_updates_that_only_a_repairing_reader_would_see(lab):
    signed = lab.sign(pdfs.form())
    number = number_of(signed, contents)
    whole = appended(signed, {number: GIFT})
    for changed in (
        signed + b"%d 0 obj\n%b\nendobj\n" % (number, GIFT),
        whole.replace(b"startxref\n%d" % pdfs.last_xref(whole), b"startxref\n17"),
        whole[: whole.rindex(b"startxref")],
        appended(signed, {}, entries={number: 3}),
        appended(signed, {}, entries={900: 3}),
        appended(signed, {}, size=number),
    ):
        assert rules(lab.verify(changed)) == {"mdp.permission"}
    assert lab.verify(signed + b"\r\n \0\n").ok


def test_a_dictionary_with_one_key_twice(lab):
    signed = lab.sign(pdfs.form())
    with pdfs.opened(signed) as pdf:
        page = pdf.pages[0].obj
        twice = {page.objgen[0]: b"<</Contents 90 0 R" + page.unparse(True)[2:], 90: GIFT}
    assert kinds(lab, appended(signed, twice)) == {"other"}


def test_a_signature_that_is_removed_before_another_is_made(lab):
    stripped = edited(lab.sign(pdfs.form()), edits.both(edits.on_field("first", V=None), edits.new_content))
    report = lab.verify(lab.sign_carelessly(stripped, "second", "bob"))
    assert (rules(report), [signature.field for signature in report.signatures]) == (
        {"mdp.permission"},
        ["first", "second"],
    )


def test_a_signature_that_is_copied_into_another_field(lab):
    copied = edited(lab.sign(pdfs.form()), lambda pdf: edits.on_field("second", V=pdfs.field(pdf, "first").V)(pdf))
    assert faults(lab.verify(copied)) == {("signature.integrity", "second")}


def hand_signed(lab, subfilter, make_contents, entries=b"", gap=(0, 0), short_by=0):
    """A signature built byte by byte. `gap` widens what the ByteRange leaves out."""
    room = b"<" + b"0" * 6000 + b">"
    signature = b"<</Type/Sig/Filter/Adobe.PPKLite/SubFilter/%b%b/ByteRange[%b]/Contents %b/Reason(Yes)>>" % (
        subfilter,
        entries,
        b"#" * 40,
        room,
    )
    catalog = b"<</Type/Catalog/Pages 2 0 R/AcroForm<</SigFlags 3/Fields[4 0 R]>>>>"
    data = from_objects(catalog, PAGES, page_with(b""), b"<</FT/Sig/T(s)/V 5 0 R>>", signature)
    start, end = data.index(room) - gap[0], data.index(room) + len(room) + gap[1]
    data = data.replace(b"#" * 40, (b"0 %d %d %d" % (start, end, len(data) - end - short_by)).ljust(40))
    value = make_contents(data[:start] + data[end : len(data) - short_by])
    return data.replace(room, b"<" + value.hex().encode().ljust(6000, b"0") + b">")


def cms_over(lab, *options):
    builder = pkcs7.PKCS7SignatureBuilder().add_signer(
        lab.pki.certificate("alice"), lab.pki.key("alice"), hashes.SHA256()
    )
    issuer, options = lab.pki.certificate("staff"), [pkcs7.PKCS7Options.Binary, *options]
    return lambda data: builder.set_data(data).add_certificate(issuer).sign(Encoding.DER, options)


@pytest.mark.parametrize(
    ("how", "intact"), [({}, True), ({"gap": (0, 12)}, False), ({"gap": (1, 0)}, False), ({"short_by": 30}, False)]
)
def test_a_byte_range_must_leave_out_exactly_its_own_contents(lab, how, intact):
    report = lab.verify(
        hand_signed(lab, b"adbe.pkcs7.detached", cms_over(lab, pkcs7.PKCS7Options.DetachedSignature), **how)
    )
    assert (report.ok, report.signatures[0].intact) == (intact, intact)


def test_the_older_encodings_are_read(lab):
    def bare_rsa(data):
        return core.OctetString(lab.pki.key("alice").sign(data, padding.PKCS1v15(), hashes.SHA256())).dump()

    chain = b"/Cert[<%b><%b>]" % (lab.der("alice").hex().encode(), lab.der("staff").hex().encode())
    wrapped = hand_signed(lab, b"adbe.pkcs7.sha1", lambda data: cms_over(lab)(hashlib.sha1(data).digest()))
    bare = hand_signed(lab, b"adbe.x509.rsa_sha1", bare_rsa, chain)
    assert rules(lab.verify(wrapped)) == {"signature.weak"}
    assert lab.verify(wrapped, allow_weak=True).ok
    assert lab.verify(bare).ok
    for signed in (wrapped, bare):
        assert "signature.integrity" in rules(lab.verify(signed.replace(b"(Yes)", b"(No!)")))


def test_a_signature_over_other_content_is_not_intact(lab):
    assert rules(lab.verify(hand_signed(lab, b"adbe.pkcs7.detached", lambda _: cms_over(lab)(b"other")))) == {
        "signature.integrity"
    }


def test_a_changed_byte_a_forged_value_and_a_full_save_break_a_signature(lab):
    signed = lab.sign(pdfs.form())
    value = judges.pyhanko_signatures(signed)[0].signer_info["signature"].native.hex().encode()
    for changed in (
        signed.replace(b"/V (100)", b"/V (900)", 1),
        signed.replace(value, value[::-1]),
        pdfs.saved(pdfs.opened(signed)),
    ):
        assert rules(lab.verify(changed)) == {"signature.integrity"}


def test_one_unreadable_signature_leaves_the_others_reported(lab):
    signed = lab.sign(lab.sign(pdfs.form()), "second", "bob")
    start = list(re.finditer(rb"/Contents <", signed))[-1].end()
    assert cms.ContentInfo.load(bytes.fromhex(signed[start : signed.index(b">", start)].decode()))
    report = lab.verify(signed[:start] + b"ffff" + signed[start + 4 :])
    assert [(s.field, s.intact, s.trusted) for s in report.signatures] == [
        ("first", True, True),
        ("second", False, False),
    ]


def test_an_end_of_file_mark_inside_a_stream_is_no_revision(lab):
    data = pdfs.form(change=lambda pdf: edits.put(pdf.Root, Acme=pdf.make_stream(pdfs.blank())), compress_streams=False)
    assert sigkit.inspect(lab.sign(data)).revisions == 2
