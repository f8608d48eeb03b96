"""Changes after a signature, made by another program: the table of permissions, and locks."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pikepdf import Array, Dictionary, Name
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import signers, timestamps

import sigkit

from support import edits, pdfs
from support.edits import add_field, annotate, both, fill, on_catalog, on_field, on_form, on_page
from support.lab import faults, refusal, rules

LEVELS = {1: "no-changes", 2: "form-filling", 3: "annotations", 4: None}
NEVER = 5
PRICE = "<</Action/Include/Fields[(price)]>>"
MARKUP = "Text FreeText Line Square Circle Polygon PolyLine Highlight Underline Squiggly StrikeOut"
MARKUP += " Stamp Caret Ink FileAttachment Sound Redact"


def with_comment(pdf):
    annotate("Text", "/Contents(Old)")(pdf)


def reverse_fields(pdf):
    pdf.Root.AcroForm.Fields = Array(list(pdf.Root.AcroForm.Fields)[::-1])


def add_popup(pdf):
    note = pdf.pages[0].Annots[-1]
    note.Popup = pdf.make_indirect(Dictionary(Subtype=Name.Popup, Rect=[430, 650, 530, 720], Parent=note))
    pdf.pages[0].Annots.append(note.Popup)


def add_form_font(pdf):
    pdf.Root.AcroForm.DR.Font.Cour = pdfs.standard_font(pdf, "Courier")


def swap_widgets(pdf):
    annotations = pdf.pages[0].Annots
    annotations[0], annotations[1] = annotations[1], annotations[0]


def swap_pages(pdf):
    pdf.Root.Pages.Kids = Array(list(pdf.Root.Pages.Kids)[::-1])


# The strictest level that permits it, and its kind.
CHANGES = {
    "an unreachable object": (lambda pdf: pdf.make_stream(b"unused"), 1, None),
    "the order of fields": (reverse_fields, 1, None),
    "validation data": (edits.add_validation_data, 1, "validation-data"),
    "validation data with upkeep": (
        both(edits.add_validation_data, edits.retitle, on_catalog(Version="/2.0")),
        1,
        "metadata",
    ),
    "information alone": (edits.retitle, 2, "metadata"),
    "XMP": (lambda pdf: edits.put(pdf.Root, Metadata=pdf.make_stream(b"<x/>")), 2, "metadata"),
    "iText's mark": (lambda pdf: edits.put(pdf.Root.Pages, ITXT="(5.5)"), 2, "metadata"),
    "a new form font": (add_form_font, 2, "metadata"),
    "NeedAppearances false": (on_form(NeedAppearances="false"), 2, "metadata"),
    "filling": (fill("memo"), 2, "field-filled"),
    "filling a child": (
        both(fill("party.town"), on_field("party.town", DA="(/Helv 9 Tf)", RV="(<p/>)")),
        2,
        "field-filled",
    ),
    "an invisible signature field": (add_field("third"), 2, "signature-field-added"),
    **{f"a {subtype} comment": (annotate(subtype), 3, "annotation-added") for subtype in MARKUP.split()},
    "a popup": (add_popup, 3, "annotation-added"),
    "editing a comment": (edits.on_last_annotation(Contents="(New)"), 3, "annotation-edited"),
    "deleting a comment": (edits.drop_annotation(), 3, "annotation-deleted"),
    "named appearances": (on_catalog(Names="<</AP<</Names[]>>>>"), 3, "annotation-edited"),
    "a visible signature field": (add_field("third", rect="300 50 500 90"), 4, "visible-signature-field-added"),
    "a hidden signature field": (
        add_field("third", rect="300 50 500 90", entries="/F 2"),
        4,
        "visible-signature-field-added",
    ),
    **{
        f"a {subtype}": (annotate(subtype), NEVER, "other")
        for subtype in ("Link", "Widget", "Screen", "Watermark", "Popup")
    },
    "a comment that becomes a link": (edits.on_last_annotation(Subtype="/Link"), NEVER, "other"),
    "a comment with a script": (annotate("Text", "/AA<</PO<</S/JavaScript/JS(1)>>>>"), NEVER, "action"),
    "a signature field with a script": (
        add_field("third", entries="/AA<</PO<</S/JavaScript/JS(1)>>>>"),
        NEVER,
        "action",
    ),
    "a text field": (add_field("extra", "Tx"), NEVER, "field-added"),
    "a moved field": (on_field("memo", Rect="[300 10 400 30]"), NEVER, "field-changed"),
    "a read-only flag": (on_field("memo", Ff="1"), NEVER, "field-changed"),
    "a field's script": (on_field("memo", AA="<</F<</S/JavaScript/JS(1)>>>>"), NEVER, "action"),
    "seed values": (on_field("second", SV="<</Ff 0>>"), NEVER, "field-changed"),
    "a look for an empty signature": (
        lambda pdf: on_field("second", AP=Dictionary(N=pdfs.look(pdf, "Signed")))(pdf),
        NEVER,
        "field-changed",
    ),
    "a signature's look": (lambda pdf: pdfs.field(pdf, "first").AP.N.write(b""), NEVER, "field-changed"),
    "a signature's reason": (
        lambda pdf: edits.put(pdfs.field(pdf, "first").V, Reason="(Other)"),
        NEVER,
        "field-changed",
    ),
    "a removed signature": (on_field("first", V=None), NEVER, "field-changed"),
    "restacked widgets": (swap_widgets, NEVER, "other"),
    "page content": (edits.new_content, NEVER, "page-content"),
    "a page's font": (lambda pdf: edits.put(pdf.pages[1].Resources.Font.F, BaseFont="/Symbol"), NEVER, "page-content"),
    "a crop box": (on_page(CropBox="[0 0 612 400]"), NEVER, "page-content"),
    "an inherited rotation": (lambda pdf: edits.put(pdf.Root.Pages, Rotate="90"), NEVER, "page-content"),
    "a page count": (lambda pdf: edits.put(pdf.Root.Pages, Count="1"), NEVER, "other"),
    "a new page": (lambda pdf: pdf.add_blank_page(), NEVER, "page-added"),
    "a removed page": (lambda pdf: pdf.pages.__delitem__(1), NEVER, "page-removed"),
    "reordered pages": (swap_pages, NEVER, "other"),
    "an opening action": (on_catalog(OpenAction="<</S/JavaScript/JS(1)>>"), NEVER, "action"),
    "document scripts": (on_catalog(Names="<</JavaScript<</Names[]>>>>"), NEVER, "action"),
    "an unknown entry": (on_catalog(Acme="1"), NEVER, "other"),
    "NeedAppearances true": (on_form(NeedAppearances="true"), NEVER, "other"),
    "cleared SigFlags": (on_form(SigFlags="1"), NEVER, "other"),
    "the form's DA": (on_form(DA="(/Helv 11 Tf 1 g)"), NEVER, "other"),
    "XFA": (on_form(XFA="[]"), NEVER, "other"),
}


@pytest.fixture(scope="module")
def signed_at(running_lab):
    return {level: running_lab.sign(pdfs.form(change=with_comment), certify=name) for level, name in LEVELS.items()}


@pytest.mark.parametrize("name", CHANGES)
def test_the_table_of_permissions(lab, signed_at, name):
    edit, strictest, kind = CHANGES[name]
    for level, signed in signed_at.items():
        report = lab.verify(pdfs.edited(signed, edit))
        assert rules(report) == (set() if level >= strictest else {"mdp.permission"}), level
        assert kind in {change.kind for change in report.changes} if kind else report.changes == ()


def test_a_document_timestamp_is_permitted_at_every_level_and_is_no_signature(lab, signed_at):
    def stamped(data):
        stamper = signers.PdfTimeStamper(timestamps.HTTPTimeStamper(lab.tsa_url))
        return stamper.timestamp_pdf(IncrementalPdfFileWriter(io.BytesIO(data)), "sha256").getvalue()

    report = lab.verify(stamped(signed_at[1]))
    assert (report.ok, len(report.signatures), report.timestamps[0].trusted) == (True, 1, True)
    assert rules(lab.verify(stamped(pdfs.form()))) == {"signature.missing"}
    assert lab.verify(lab.sign(stamped(pdfs.form()), certify="no-changes")).ok


def test_later_signatures_by_another_program(lab, signed_at):
    assert rules(lab.verify(lab.sign_carelessly(signed_at[1], "second", "bob"))) == {"mdp.permission"}
    assert lab.verify(lab.sign_carelessly(lab.sign_carelessly(signed_at[2], "second", "bob"), "third")).ok
    assert rules(lab.verify(lab.sign_carelessly(signed_at[3], "third", box=(300, 50, 500, 90)))) == {"mdp.permission"}
    assert lab.verify(lab.sign_carelessly(signed_at[4], "third", box=(300, 50, 500, 90))).ok
    assert rules(lab.verify(lab.sign_carelessly(signed_at[4], "second", certify=2))) == {"mdp.permission"}


def test_a_later_lock_can_tighten_the_level_but_not_loosen_it(lab):
    for certify, level, edit in (
        ("annotations", 2, annotate("Text")),
        ("form-filling", 3, annotate("Text")),
        (None, 1, fill("memo")),
    ):
        form = pdfs.form(lock=f"<</Action/Include/Fields[(price)]/P {level}>>")
        signed = lab.sign(lab.sign(form, "second", certify=certify))
        assert rules(lab.verify(pdfs.edited(signed, edit))) == {"mdp.permission"}


def remove_price(pdf):
    del pdf.Root.AcroForm.Fields[0]


def swap_font(pdf):
    pdfs.field(pdf, "price").AP.N.Resources.Font.F.Encoding = pdfs.parse("<</Differences[49/nine]>>")


BREAKS_LOCK = {
    "value and look": fill("price"),
    "value": on_field("price", V="(900)"),
    "look": lambda pdf: pdfs.field(pdf, "price").AP.N.write(b"BT /F 11 Tf 3 8 Td (900) Tj ET"),
    "font of the look": swap_font,
    "no look": on_field("price", AP=None),
    "name": on_field("price", T="(cost)"),
    "type": on_field("price", FT="/Ch"),
    "options": on_field("price", Opt="[(1)]"),
    "place": on_field("price", Rect="[72 600 252 624]"),
    "hidden": on_field("price", F="2"),
    "password flag": on_field("price", Ff="8193"),
    "writable again": on_field("price", Ff="0"),
    "MK": on_field("price", MK="<</BG[0]>>"),
    "Q": on_field("price", Q="2"),
    "the form's Q": on_form(Q="2"),
    "OC": on_field("price", OC="<</Type/OCG>>"),
    "action": on_field("price", AA="<</F<</S/JavaScript/JS(1)>>>>"),
    "off its page": edits.drop_annotation(0),
    "on a second page": lambda pdf: edits.put(pdf.pages[1].obj, Annots=[pdfs.field(pdf, "price")]),
    "out of the form": remove_price,
    "a namesake": add_field("price", "Tx", "300 50 500 90", "/V(900)"),
    "a signature field as namesake": add_field("price"),
}


@pytest.mark.parametrize("name", BREAKS_LOCK)
def test_a_locked_field_keeps_everything(lab, name):
    report = lab.verify(pdfs.edited(lab.sign(pdfs.form(lock=PRICE)), BREAKS_LOCK[name]))
    assert ("lock.field", "price") in faults(report)


def test_the_finding_speaks_of_fields_and_values(lab):
    changed = pdfs.edited(lab.sign(pdfs.form(lock=PRICE)), fill("price"))
    report = lab.verify(pdfs.edited(changed, fill("price", "100")))
    assert [(f.revision, f.signature, f.message) for f in report.findings if f.severity == "error"] == [
        (3, "first", '"price" changed from "100" to "900" after "first" locked it.'),
        (4, "first", '"price" changed from "900" to "100" after "first" locked it.'),
    ]
    assert next((c.kind, c.page, c.old, c.new, c.permitted) for c in report.changes) == (
        "field-filled",
        1,
        "100",
        "900",
        False,
    )
    assert [(item.then, item.now) for item in lab.verify(changed).locked] == [("100", "900")]


@pytest.mark.parametrize(
    ("lock", "locked"),
    [
        ("/Include/Fields[(price)]", {"price"}),
        ("/Include/Fields[(party)]", {"party.name", "party.town"}),
        ("/Include/Fields[(party.town)(nothing)]", {"party.town"}),
        ("/Exclude/Fields[(party)(price)]", {"price2", "memo", "second"}),
        ("/All", {"price", "price2", "memo", "party.name", "party.town", "second"}),
    ],
)
def test_which_fields_a_lock_covers(lab, lock, locked):
    signed = lab.sign_carelessly(pdfs.form(lock=f"<</Action{lock}>>"))
    everything = pdfs.edited(signed, both(*map(fill, ("price", "price2", "memo", "party.name", "party.town"))))
    report = lab.verify(lab.sign_carelessly(lab.sign_carelessly(everything, "second"), "created-later"))
    assert faults(report) == {("lock.field", name) for name in locked}
    assert set(report.signatures[0].locked_fields) == locked


def test_removing_the_lock_while_signing_does_not_help(lab):
    def strip(writer):
        first = writer.root["/AcroForm"]["/Fields"][4].get_object()
        del first["/Lock"]
        writer.update_container(first)

    signed = lab.sign_carelessly(pdfs.form(lock=PRICE), edit=strip)
    assert faults(lab.verify(pdfs.edited(signed, fill("price")))) == {("lock.field", "price")}
    assert faults(refusal(sigkit.fill, signed, {"price": "900"})) == {("lock.field", "price")}


def move_look_to_new_objects(pdf):
    price = pdfs.field(pdf, "price")
    price.AP = pdf.make_indirect(Dictionary(N=pdfs.look(pdf, "100")))
    price.V, price.Rect = pdf.make_indirect(b"\xfe\xff\x001\x000\x000"), [float(edge) for edge in price.Rect]


def renumber_price(pdf):
    copy = pdf.make_indirect(Dictionary(dict(pdfs.field(pdf, "price").items())))
    pdf.Root.AcroForm.Fields[0] = pdf.pages[0].Annots[0] = copy


@pytest.mark.parametrize("edit", [move_look_to_new_objects, renumber_price, on_field("price", Ff="1")])
def test_meaning_is_compared_and_not_bytes(lab, edit):
    assert rules(lab.verify(pdfs.edited(lab.sign_carelessly(pdfs.form(lock=PRICE)), edit))) == set()


@pytest.mark.parametrize(
    ("rect", "overlaps"), [("80 680 200 690", True), ("72 480 252 495", True), ("252 676 400 700", False)]
)
def test_a_comment_over_a_locked_field_or_a_signature_draws_a_warning(lab, rect, overlaps):
    changed = pdfs.edited(lab.sign(pdfs.form(lock=PRICE)), annotate("Square", rect=rect))
    assert (
        rules(lab.verify(changed), "warning")
        == rules(lab.verify(changed, strict=True))
        == ({"annotation.overlap"} if overlaps else set())
    )


def test_the_verbs_ask_the_same_rules_before_they_write(lab, signed_at):
    template = sigkit.Template(signatures=[sigkit.SignatureField(name="third", box=(300, 50, 500, 90))])
    assert rules(refusal(sigkit.fill, signed_at[1], {"memo": "x"})) == {"mdp.permission"}
    assert rules(refusal(sigkit.prepare, signed_at[3], template)) == {"mdp.permission"}
    assert lab.verify(sigkit.prepare(signed_at[4], template).data).ok
    message = refusal(sigkit.fill, lab.sign(pdfs.form(lock=PRICE)), {"price": "1"}).findings[-1].message
    assert message == 'Verifying the result would report: "price" changed from "100" to "1" after "first" locked it.'


PERMITTED = [
    fill("memo", "a"),
    fill("price2", "b"),
    annotate("Ink"),
    edits.add_validation_data,
    edits.retitle,
    reverse_fields,
    "fill",
    "sign",
]
FORBIDDEN = [
    (fill("price"), "lock.field"),
    (swap_font, "lock.field"),
    (on_field("price", F="2"), "lock.field"),
    (edits.new_content, "mdp.permission"),
    (annotate("Link"), "mdp.permission"),
    (on_field("memo", Rect="[0 0 9 9]"), "mdp.permission"),
]


@given(
    st.lists(st.sampled_from(PERMITTED), max_size=6),
    st.sampled_from(FORBIDDEN),
    st.integers(0, 6),
    st.sampled_from([None, "annotations"]),
)
def test_permitted_steps_always_verify_and_one_forbidden_step_never_does(
    running_lab, steps, forbidden, position, certify
):
    lab = running_lab

    def run(sequence):
        data = lab.sign(pdfs.form(lock=PRICE), certify=certify)
        for number, step in enumerate(sequence):
            if step == "sign":
                data = lab.sign(data, f"extra{number}", "bob", create=True)
            else:
                data = (
                    sigkit.fill(data, {"party.town": f"Ω{number}"}).data if step == "fill" else pdfs.edited(data, step)
                )
        return lab.verify(data)

    assert rules(run(steps)) == set()
    position, (edit, rule) = min(position, len(steps)), forbidden
    errors = [
        finding for finding in run([*steps[:position], edit, *steps[position:]]).findings if finding.severity == "error"
    ]
    assert rule in {error.rule for error in errors}
    assert {error.revision for error in errors} == {position + 3}
