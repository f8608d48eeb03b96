"""Pages from templates: honest copies by sigkit and by another program, and forgeries."""

import pytest
from pikepdf import Array, Dictionary, Name

import sigkit
from sigkit.rules.changes import page_at_last, page_before
from sigkit.templates.model import Field, PageTemplate, RadioButton, SignatureField, Template

from support import edits, pdfs
from support.edits import put
from support.forging import LOCK, name_second_page, spawn, wrap
from support.lab import faults, refusal, rules


@pytest.fixture(scope="module")
def signed(running_lab):
    return running_lab.sign(pdfs.form(lock=LOCK, change=name_second_page), certify="form-filling")


def spawned(signed, twist=lambda *_: None, **options):
    return pdfs.edited(signed, lambda pdf: twist(pdf, spawn(pdf, **options)))


def on_copy(**entries):
    return lambda _, page: put(page, **entries)


def on_annotation(index, **entries):
    return lambda _, page: put(page.Annots[index], **entries)


def on_group(**entries):
    return lambda pdf, _: put(pdf.Root.AcroForm.Fields[-1], **entries)


def on_tree(**entries):
    return lambda pdf, _: put(pdf.Root.Pages, **entries)


def fill_copy(pdf, page):
    put(page.Annots[0], V="(7)", AP=Dictionary(N=pdfs.look(pdf, "7")))


def rewrite_template(pdf, page):
    page.Contents.write(b"0 0 99 99 re f")


def second_widget(pdf, page):
    extra = pdf.make_indirect(pdfs.parse("<</Subtype/Widget/Rect[0 0 99 99]>>"))
    extra.Parent = page.Annots[0].Parent
    extra.Parent.Kids.append(extra)
    pdf.pages[0].Annots.append(extra)


def list_twice(pdf, page):
    pdf.Root.Pages.Kids.append(page)
    pdf.Root.Pages.Count = 4


HONEST = {
    "plain": on_copy(),
    "marked": on_copy(TemplateInstantiated="/extra"),
    "upright": on_copy(Rotate="0"),
    "own content": lambda pdf, page: put(page, Contents=pdf.make_stream(page.Contents.read_bytes())),
    "own resources": lambda pdf, page: put(page, Resources=pdf.make_indirect(Dictionary(dict(page.Resources.items())))),
    "filled": fill_copy,
    "wrapped": wrap(),
}
FORGED = {
    "wrapped and clipped": wrap(BBox="[0 0 600 600]"),
    "wrapped and moved": wrap(Matrix="[1 0 0 1 0 90]"),
    "wrapped and extended": wrap(more=b" 0 0 99 99 re f"),
    "wrapped in white": wrap(b"1 g /Fm0 Do"),
    "wrapped in a group": wrap(Group="<</S/Transparency>>"),
    "wrapped without its font": wrap(Resources="<<>>"),
    "content": lambda pdf, page: put(page, Contents=pdf.make_stream(b"0 0 99 99 re f")),
    "more content": lambda pdf, page: put(page, Contents=Array([page.Contents, pdf.make_stream(b"0 0 9 9 re f")])),
    "no content": on_copy(Contents=None),
    "font": on_copy(Resources="<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Symbol>>>>>>"),
    "cropped": on_copy(CropBox="[0 0 600 600]"),
    "turned": on_copy(Rotate="90"),
    "scaled": on_copy(UserUnit="2"),
    "script": on_copy(AA="<</O<</S/JavaScript/JS(1)>>>>"),
    "still a template": on_copy(Type="/Template"),
    "marked as another": on_copy(TemplateInstantiated="/other"),
    "no parent": on_copy(Parent=None),
    "other parent": lambda pdf, page: put(page, Parent=pdf.make_indirect(Dictionary(Rotate=90))),
    "low count": on_tree(Count="2"),
    "high count": on_tree(Count="4"),
    "stray kid": lambda pdf, _: pdf.Root.Pages.Kids.append(None),
    "others swapped": lambda pdf, _: put(pdf.Root.Pages, Kids=Array([pdf.Root.Pages.Kids[n] for n in (1, 0, 2)])),
    "listed twice": list_twice,
    "template rewritten": rewrite_template,
    "comment dropped": lambda _, page: page.Annots.__delitem__(1),
    "comment changed": on_annotation(1, IC="[1 1 1]"),
    "comment added": lambda pdf, page: page.Annots.append(pdf.make_indirect(Dictionary(Subtype=Name.Square))),
    "restacked": lambda _, page: put(page, Annots=Array(list(page.Annots)[::-1])),
    "locked widget shown": lambda pdf, page: page.Annots.append(pdfs.field(pdf, "price")),
    "widget on page 1 too": lambda pdf, page: pdf.pages[0].Annots.append(page.Annots[0]),
    "widget says page 1": lambda pdf, page: put(page.Annots[0], P=pdf.pages[0].obj),
    "second widget": second_widget,
    "moved": on_annotation(0, Rect="[0 0 600 800]"),
    "hidden": on_annotation(0, F="2"),
    "retyped": on_annotation(0, FT="/Sig"),
    "renamed": on_annotation(0, T="(price)"),
    "field script": on_annotation(0, AA="<</K<</S/JavaScript/JS(1)>>>>"),
    "wild style": on_annotation(0, DA="(0 0 900 900 re f)"),
    "boundless look": lambda pdf, page: put(page.Annots[0], AP=Dictionary(N=pdf.make_stream(b"0 0 900 900 re f"))),
    "locked parent": lambda pdf, page: put(page.Annots[0], Parent=pdfs.field(pdf, "party")),
    "inherited flags": on_group(Ff="8192"),
    "wrong number": on_group(T="(P7)"),
    "outside the form": lambda pdf, _: pdf.Root.AcroForm.Fields.__delitem__(-1),
    "namesake": lambda pdf, _: edits.add_field("P2.extra.row.item")(pdf),
}


@pytest.mark.parametrize("case", HONEST)
def test_a_copy_is_permitted(lab, signed, case):
    report = lab.verify(spawned(signed, HONEST[case]), strict=True)
    assert report.ok, report.findings
    assert [change.page for change in report.changes if change.kind == "page-from-template"] == [3]
    filled = [(change.field, change.old, change.new) for change in report.changes if change.kind == "field-filled"]
    assert filled == ([("P2.extra.row.item", "1", "7")] if case == "filled" else [])


@pytest.mark.parametrize("case", FORGED)
def test_anything_more_is_forbidden(lab, signed, case):
    assert "mdp.permission" in rules(lab.verify(spawned(signed, FORGED[case])))


def test_the_names_of_an_imported_page_are_permitted(lab, signed):
    assert lab.verify(spawned(signed, prefix="P3.extra_0"), strict=True).ok


def test_a_template_must_be_signed(lab):
    def unnamed(pdf):
        name_second_page(pdf)
        del pdf.Root.Names

    def name_and_spawn(pdf):
        pdf.Root.Names = Dictionary(Pages=Dictionary(Names=["extra", pdf.Root.Pages.Kids[1]]))
        spawn(pdf)
        del pdf.Root.Names

    report = lab.verify(pdfs.edited(lab.sign(pdfs.form(change=unnamed)), name_and_spawn))
    assert "page-added" in {change.kind for change in report.changes if not change.permitted}


def test_page_numbers_follow_a_page_that_is_put_first(lab, signed):
    data = pdfs.edited(signed, edits.fill("memo", "5"))
    data = pdfs.edited(data, edits.both(edits.fill("price2"), lambda pdf: spawn(pdf, 0)))
    report = lab.verify(data, strict=True, compare_pages=True)
    assert report.ok, report.findings
    pages = {change.field: {place.page for place in change.places} for change in report.changes if change.places}
    assert pages == {"memo": {1}, "price2": {2}}
    assert [page_at_last([(3, 1), (4, 3)], 2, page) for page in (1, 2)] == [2, 4]
    assert [page_before([(3, 2)], 3, page) for page in (1, 2, 3)] == [1, None, 2]


@pytest.mark.parametrize(
    ("lock", "field"),
    [
        ("<</Action/All>>", "P2.extra.row.item"),
        ("<</Action/Exclude/Fields[(row)]>>", "P2.extra.row.item"),
        ("<</Action/Include/Fields[(row)]>>", "row.item"),
    ],
)
def test_a_lock_on_a_field_or_its_copy_forbids_the_page(lab, lock, field):
    locked = lab.sign(pdfs.form(lock=lock, change=name_second_page))
    assert faults(lab.verify(spawned(locked))) == {("lock.field", field)}
    assert rules(refusal(sigkit.fill, locked, {}, add_pages="extra")) == {"lock.field"}


def test_no_page_is_added_where_nothing_may_change(lab):
    closed = lab.sign(pdfs.form(change=name_second_page), certify="no-changes")
    assert rules(lab.verify(spawned(closed))) == {"mdp.permission"}


def test_a_signed_signature_is_not_copied(lab):
    def name_first_page(pdf):
        pdf.Root.Names = Dictionary(Pages=Dictionary(Names=["all", pdf.pages[0].obj]))

    def bring_signature(pdf):
        sigkit_copy = pdf.Root.Pages.Kids[2].Annots[-1]
        sigkit_copy.V = pdfs.field(pdf, "first").V

    signed = lab.sign(pdfs.form(change=name_first_page))
    added = sigkit.fill(signed, {}, add_pages="all").data
    assert lab.verify(added, strict=True).ok
    with pdfs.opened(added) as pdf:
        assert [str(widget.T) for widget in pdf.pages[2].Annots if Name.Sig == widget.FT] == ["second"]
    assert not lab.verify(pdfs.edited(added, bring_signature)).ok


def template(*pages, more=()):
    fields = [
        Field(name="row.title", box=(72, 700, 250, 720)),
        Field(name="row.item", page=2, box=(72, 700, 250, 720)),
        Field(name="paid", type="checkbox", page=2, box=(72, 650, 90, 668)),
    ]
    return Template(fields=[*fields, *more], signatures=[SignatureField(name="first")], page_templates=pages)


@pytest.mark.parametrize("hidden", [False, True])
def test_prepare_sign_add_and_fill(lab, hidden):
    plan = template(PageTemplate(name="Zeile ü", page=2, hidden=hidden))
    prepared, first = sigkit.prepare(pdfs.blank(2), plan).data, 2 - hidden
    values = {f"P{first}.Zeile ü.row.item": "Tea", f"P{first + 1}.Zeile ü.paid": True}
    data = sigkit.fill(lab.sign(prepared, certify="form-filling"), values, add_pages=["Zeile ü"] * 2).data
    report = lab.verify(data, strict=True, compare_pages=True, template=plan)
    assert report.ok, report.findings
    assert {change.field for change in report.changes if change.kind == "field-filled"} == values.keys()
    with pdfs.opened(data) as pdf:
        assert len(pdf.pages) == first + 2
        assert len(pdfs.field(pdf, "row").Kids) == 2 - hidden
    early = lab.sign(sigkit.fill(prepared, values, add_pages=["Zeile ü"] * 2).data)
    assert lab.verify(early, strict=True, original=prepared).ok


def test_the_form_s_fonts_cannot_redraw_a_hidden_template(lab):
    def hide(pdf):
        note = pdfs.parse("<</Subtype/FreeText/Rect[0 0 99 99]/Contents(1)/DA(/Own 9 Tf)>>")
        page = pdf.make_indirect(Dictionary(Type=Name.Template, MediaBox=[0, 0, 99, 99], Annots=[note]))
        pdf.Root.Names = Dictionary(Templates=Dictionary(Names=["x", page]))

    def add_font(pdf):
        pdf.Root.AcroForm.DR.Font.Own = pdfs.standard_font(pdf, "Symbol")

    assert rules(lab.verify(pdfs.edited(lab.sign(pdfs.form(change=hide)), add_font))) == {"mdp.permission"}


def test_a_hidden_template_cannot_be_changed(lab):
    prepared = sigkit.prepare(pdfs.blank(2), template(PageTemplate(name="x", page=2, hidden=True))).data
    changed = pdfs.edited(lab.sign(prepared), lambda pdf: put(pdf.Root.Names.Templates.Names[1].Annots[0], V="(9)"))
    assert "mdp.permission" in rules(lab.verify(changed))


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (template(PageTemplate(name="a.b", page=2)), "no dot"),
        (template(PageTemplate(name="a", page=4)), "no page 4"),
        (template(PageTemplate(name="a", page=2), PageTemplate(name="a", page=3)), "has that name"),
        (template(PageTemplate(name="a", page=2), PageTemplate(name="b", page=2)), "already"),
        (template(PageTemplate(name="a", page=1, hidden=True)), "signature field"),
        (Template(page_templates=[PageTemplate(name=f"a{n}", page=n, hidden=True) for n in (1, 2, 3)]), "no page left"),
        *(
            (
                template(
                    PageTemplate(name="a", page=2, hidden=True), more=[Field(name="z", page=page, box=(1, 1, 50, 20))]
                ),
                cause,
            )
            for page, cause in ((3, "page number"), (-3, "page number"), ("all", "another page"))
        ),
    ],
)
def test_prepare_refuses_what_makes_no_sense(plan, cause):
    with pytest.raises(sigkit.InputError, match=cause):
        sigkit.prepare(pdfs.blank(3), plan)


def test_a_signed_file_takes_no_template_and_an_unknown_name_adds_no_page(signed):
    with pytest.raises(sigkit.InputError, match="is signed"):
        sigkit.prepare(signed, Template(page_templates=[PageTemplate(name="late", page=1)]))
    with pytest.raises(sigkit.InputError, match="extra"):
        sigkit.fill(signed, {}, add_pages="extr")


def tagged_and_turned():
    with pdfs.opened(pdfs.blank(2)) as pdf:
        pdf.Root.StructTreeRoot = pdf.make_indirect(Dictionary(Type=Name.StructTreeRoot, K=[]))
        pdf.Root.Pages.Rotate = 90
        return pdfs.saved(pdf)


@pytest.mark.parametrize("hidden", [False, True])
def test_radio_buttons_on_a_tagged_and_turned_page(lab, hidden):
    buttons = [RadioButton(value=value, box=(x, 50, x + 18, 68)) for value, x in (("a", 50), ("b", 90))]
    fields = [Field(name="pick", type="radio", page=2, buttons=buttons)]
    pages = [PageTemplate(name="x", page=2, hidden=hidden)]
    plan = Template(fields=fields, signatures=[SignatureField(name="first")], page_templates=pages)
    signed, name = lab.sign(sigkit.prepare(tagged_and_turned(), plan).data), f"P{2 - hidden}.x.pick"
    report = lab.verify(sigkit.fill(signed, {name: "b"}, add_pages="x").data, strict=True, compare_pages=True)
    assert report.ok, report.findings
    assert [(change.field, change.new) for change in report.changes if change.field] == [(name, "b")]
