"""Permitted changes that make a viewer draw something else too."""

import pytest
from pikepdf import Dictionary, Name, String
from pyhanko.pdf_utils.generic import TextStringObject
from pyhanko.sign.fields import enumerate_sig_fields

import sigkit

from support import edits, pdfs, viewers
from support.lab import places, rules
from support.materials import drawing
from support.pdfs import edited

PRICE = "<</Action/Include/Fields[(price)]>>"
UNDERSTATED = """<</Type/Font/Subtype/Type3/FontBBox[0 0 10 10]/FontMatrix[.001 0 0 .001 0 0]
/FirstChar 87/LastChar 87/Widths[10]/Encoding<</Differences[87/W]>>>>"""


def test_a_standard_font_and_sigkits_own_need_no_drawing(lab, monkeypatch):
    monkeypatch.delattr("sigkit.verifying.pictures.compare_pages")
    filled = edited(lab.sign(pdfs.form()), edits.fill("memo"))
    assert lab.verify(lab.sign(sigkit.fill(filled, {"price": "Żółć_"}).data, "second", "bob"), strict=True).ok


def copy_to_the_box(pdf):
    pdfs.field(pdf, "tick").AP = Dictionary(N=pdf.make_indirect(Dictionary(Fm0=pdf.pages[1].Resources.XObject.Fm0)))


def take_from_the_box(pdf):
    pdf.pages[1].Resources.XObject = pdfs.field(pdf, "tick").AP.N


def with_tick_box(pdf):
    edits.add_field("tick", "Btn", "300 600 320 620", "/F 4")(pdf)
    pdf.pages[1].Resources.XObject = Dictionary(Fm0=drawing(b"0 0 9 9 re f")(pdf))


def lend_to_the_box(pdf):
    resources = pdf.pages[1].Resources
    resources.XObject = pdf.make_indirect(resources.XObject)
    pdfs.field(pdf, "tick").AP = Dictionary(N=Dictionary(Fm0=drawing(b"")(pdf)), D=resources.XObject)


def lend_a_stream(pdf):
    pdfs.field(pdf, "tick").AP = Dictionary(N=Dictionary(BBox=drawing(b"")(pdf)), D=pdf.pages[1].Resources.XObject.Fm0)


@pytest.mark.parametrize("steps", [[lend_to_the_box], [lend_a_stream], [copy_to_the_box, take_from_the_box]])
def test_a_button_may_not_share_what_pdfium_writes_its_states_into(lab, steps):
    data = lab.sign(pdfs.form(change=with_tick_box))
    for step in steps:
        assert lab.verify(data).ok
        data = edited(data, step)
    assert rules(lab.verify(data)) == {"mdp.permission"}


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_the_font_that_pdfjs_falls_back_on_counts_for_a_field_without_a_style(lab):
    def add(pdf):
        pdf.Root.AcroForm.DR.Font.Helvetica = pdfs.standard_font(pdf, "Symbol")

    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_form(DA=None, NeedAppearances="true")))
    assert "lock.field" in rules(lab.verify(edited(signed, add)))


@pytest.mark.parametrize(("resources", "passes"), [("<</Font<<>>/ProcSet[/PDF]>>", True), ("<</Font 5>>", False)])
def test_the_resources_of_a_form_must_be_dictionaries(lab, resources, passes):
    signed = lab.sign(pdfs.form(change=edits.on_form(DR=None)))
    assert lab.verify(edited(signed, edits.on_form(DR=resources))).ok is passes


def test_a_text_style_may_not_hide_commands_in_a_comment(lab):
    signed = lab.sign(pdfs.form(lock=PRICE))
    fill = edits.on_field("memo", V="(9)", AP=None, DA=String("/Helv 9 Tf % 1 Tf 0 0 999 999 re f"))
    assert not lab.verify(edited(signed, fill)).ok


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_the_usual_font_for_a_locked_field_that_viewers_draw(lab):
    plant = edits.both(edits.on_form(DR=None), edits.on_field("price", AP=None))
    signed = lab.sign(pdfs.form(lock=PRICE, change=plant))
    report = lab.verify(
        edited(
            signed,
            lambda pdf: edits.put(pdf.Root.AcroForm, DR=Dictionary(Font=Dictionary(Helv=pdfs.standard_font(pdf)))),
        )
    )
    assert (report.ok, rules(report, "warning")) == (True, {"field.shown"})
    assert [place.box for place in places(report)] == [(72, 676, 252, 700)]


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_clearing_need_appearances_names_the_fields_that_may_look_different(lab):
    signed = lab.sign(pdfs.form(change=edits.on_form(NeedAppearances="true")))
    changed = edited(signed, edits.on_form(NeedAppearances="false"))
    assert not viewers.dissenters(viewers.views(signed), changed, places(lab.verify(changed)))


@pytest.mark.usefixtures("signing_leaves_the_drawing")
@pytest.mark.parametrize(("value", "warnings"), [("100", set()), ("1\u2019000", {"field.shown"})])
def test_any_new_form_font_may_supply_a_letter_that_a_locked_field_lacks(lab, value, warnings):
    def add(pdf):
        pdf.Root.AcroForm.DR.Font.Unused = pdfs.standard_font(pdf, "Courier")

    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_field("price", V=String(value), AP=None)))
    assert rules(lab.verify(edited(signed, add)), "warning") == warnings


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_pdfium_writes_a_font_into_whatever_a_redrawn_field_names_as_its_fonts(lab):
    def lend(pdf):
        pdfs.field(pdf, "memo").AP.N.Resources.Font = pdf.pages[1].Resources.Font.F

    signed = lab.sign(pdfs.form(change=edits.on_form(NeedAppearances="true")))
    assert lab.verify(edited(signed, edits.fill("memo")), strict=True).ok
    assert "shares its look" in str(lab.verify(edited(signed, edits.both(edits.fill("memo"), lend))).findings)


def test_a_field_that_does_not_turn_with_its_page(lab):
    plant = edits.both(edits.on_page(Rotate="90"), edits.on_field("memo", F="20"))
    changed = edited(lab.sign(pdfs.form(change=plant)), edits.on_field("memo", DA="(/Helv 9 Tf 1 0 0 rg)"))
    assert [place.box for place in places(lab.verify(changed))] == [(596, 360, 620, 540), (440, 360, 800, 720)]


def test_the_list_of_the_forms_fonts_may_not_double_as_something_else(lab):
    def lend(holder):
        return lambda pdf: edits.put(pdf.Root.AcroForm.DR, Font=holder(pdf.pages[1].obj))

    signed = lab.sign(pdfs.form())
    assert lab.verify(edited(signed, lend(lambda page: page.Resources.Font))).ok
    assert not lab.verify(edited(signed, lend(lambda page: page))).ok


@pytest.mark.usefixtures("signing_leaves_the_drawing")
@pytest.mark.parametrize(
    ("entries", "is_valid"), [({"V": "()"}, True), ({"V": "( )"}, False), ({"V": None, "DV": "(1)"}, False)]
)
def test_viewers_draw_a_blank_and_a_default_with_the_forms_font(lab, entries, is_valid):
    def replace(pdf):
        pdf.Root.AcroForm.DR.Font.Helv = pdfs.standard_font(pdf, "Courier")

    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_field("price", AP=None, **entries)))
    assert lab.verify(edited(signed, replace)).ok == is_valid


def test_a_state_without_an_appearance_wakes_a_wild_style(lab):
    def plant(pdf):
        states = Dictionary(a=pdfs.look(pdf, "100"), b=pdfs.look(pdf, "100"))
        edits.put(pdfs.field(pdf, "memo"), DA="(0 0 900 900 re f)", AS="/a", AP=Dictionary(N=states))

    signed = lab.sign(pdfs.form(change=plant))
    assert [lab.verify(edited(signed, edits.on_field("memo", AS=state))).ok for state in ("/b", "/c")] == [True, False]


@pytest.mark.parametrize(
    ("name", "is_valid"),
    [
        ("Times New Roman", True),
        ("F 9 Tf ET", False),
        ("F Q", False),
        ("F(", False),
        ("F\u00c0Q", False),
        ("\u30b4\u3000A", True),
    ],
)
def test_the_name_of_a_font_may_not_hold_commands(lab, name, is_valid):
    def add(pdf):
        pdf.Root.AcroForm.DR.Font[f"/{name}"] = pdfs.standard_font(pdf)

    style = edits.on_field("memo", AP=None, DA=String(Name(f"/{name}").unparse() + b" 9 Tf"))
    signed = lab.sign(pdfs.form())
    assert [lab.verify(edited(signed, edit)).ok for edit in (add, style)] == [is_valid] * 2


def test_a_default_colour_space_recolours_an_empty_box(lab):
    def add(pdf):
        pdf.Root.AcroForm.DR.ColorSpace = pdfs.parse("<</DefaultRGB[/CalRGB<</WhitePoint[.95 1 1.09]/Gamma[9 9 9]>>]>>")

    plant = edits.on_field("price", AP=None, V=None, MK="<</BG[.5 .5 .9]>>")
    assert "lock.field" in rules(lab.verify(edited(lab.sign_carelessly(pdfs.form(lock=PRICE, change=plant)), add)))


@pytest.mark.usefixtures("signing_leaves_the_drawing")
@pytest.mark.parametrize(("is_asked", "warnings"), [("false", set()), ("true", {"field.shown"})])
def test_pdfjs_merges_only_direct_lists_of_fonts(lab, is_asked, warnings):
    def move(pdf):
        pdf.Root.AcroForm.DR.Font = pdf.make_indirect(pdf.Root.AcroForm.DR.Font)

    signed = lab.sign(pdfs.form(lock=PRICE, change=edits.on_form(NeedAppearances=is_asked)))
    assert rules(lab.verify(edited(signed, move)), "warning") == warnings


@pytest.mark.usefixtures("signing_leaves_the_drawing")
@pytest.mark.parametrize(("named", "held"), [("/A#20", "/A"), ("/None", "/Helvetica_00")])
def test_pdfium_redraws_a_field_with_a_font_that_only_its_appearance_holds(lab, named, held):
    def fill(pdf):
        edits.fill("memo", "W")(pdf)
        memo, font = pdfs.field(pdf, "memo"), pdfs.parse(UNDERSTATED)
        font.CharProcs = Dictionary(W=pdf.make_stream(b"0 0 0 0 10 10 d1 0 4000 20000 4000 re f"))
        memo.DA, memo.AP.N.Resources.Font[held] = f"{named} 11 Tf 0 g", pdf.make_indirect(font)
        pdf.Root.AcroForm.DR.Font["/A "] = pdfs.standard_font(pdf)

    signed = lab.sign(pdfs.form(change=edits.on_form(NeedAppearances="true")))
    assert "page.differs" in rules(lab.verify(edited(signed, fill), strict=True))


@pytest.mark.parametrize("style", ["99 9 Tf", "true 9 Tf", "0 g 9 Tf", "/Helv .001 Tf"])
def test_a_style_has_a_name_and_a_usual_size(lab, style):
    assert not lab.verify(edited(lab.sign(pdfs.form()), edits.on_field("memo", AP=None, DA=String(style)))).ok


def lose_a_field(pdf):
    edits.add_field("lost", "Tx", "300 300 400 320", "/V(100)/F 4")(pdf)
    del pdf.Root.AcroForm.Fields[-1]


def test_a_widget_outside_the_tree_keeps_its_name(lab):
    signed = lab.sign_carelessly(pdfs.form(change=lose_a_field))
    assert [lab.verify(edited(signed, edits.add_field(name))).ok for name in ("new", "lost")] == [True, False]


def test_a_widget_outside_the_tree_is_drawn_with_the_forms_fonts(lab):
    def replace(pdf):
        pdf.Root.AcroForm.DR.Font.Helv = pdfs.standard_font(pdf, "Courier-Bold")

    signed = lab.sign_carelessly(pdfs.form(change=lose_a_field))
    assert (300, 300, 400, 320) in [place.box for place in places(lab.verify(edited(signed, replace)))]


@pytest.mark.parametrize(("style", "is_valid"), [("(/Helv 11 Tf 0 g)", True), ("(/Helv 11 Tf W)", False)])
def test_a_style_without_a_font_gives_way_to_the_forms(lab, style, is_valid):
    bare, wild = (lab.sign(pdfs.form(change=edits.on_form(DA=own))) for own in (None, style))
    assert lab.verify(edited(bare, edits.on_form(DA=style))).ok == is_valid
    assert lab.verify(edited(wild, edits.on_field("memo", AP=None, DA="(0 g)"))).ok == is_valid


def test_a_kid_may_not_be_listed_twice(lab):
    def repeat(pdf):
        pdfs.field(pdf, "party").Kids.append(pdfs.field(pdf, "party").Kids[0])

    assert not lab.verify(edited(lab.sign(pdfs.form()), repeat)).ok


@pytest.mark.parametrize(("style", "is_valid"), [("/Helv 0 Tf 0 g", True), ("ET Q 0 0 900 900 re f", False)])
def test_a_signer_may_not_give_the_field_a_wild_style(lab, style, is_valid):
    def restyle(writer):
        second = next(own for _, _, own in enumerate_sig_fields(writer, with_name="second"))
        second.get_object()["/DA"] = TextStringObject(style)

    assert lab.verify(lab.sign_carelessly(lab.sign(pdfs.form()), "second", "bob", edit=restyle)).ok == is_valid


def test_every_widget_of_a_new_field_has_a_box(lab):
    def add(pdf):
        field = pdf.make_indirect(pdfs.parse("<</T(new)/FT/Sig>>"))
        field.Kids = [pdf.make_indirect(pdfs.parse(f"<</Subtype/Widget/F 4{own}>>")) for own in ("", "/Rect[0 0 9 9]")]
        for page, kid in zip(pdf.pages, field.Kids, strict=True):
            kid.Parent, page.Annots = field, [*page.get("/Annots", []), kid]
        pdf.Root.AcroForm.Fields.append(field)

    assert "widget is malformed" in str(lab.verify(edited(lab.sign(pdfs.form()), add)).findings)


@pytest.mark.parametrize("entries", [{"V": "(900)"}, {"DA": "(/Helv 24 Tf)"}])
def test_a_fill_is_reported_in_the_box_of_a_namesake_too(lab, entries):
    signed = lab.sign(pdfs.form(change=edits.add_field("memo", "Tx", "300 300 400 320", "/F 4")))

    def fill(pdf):
        edits.put(pdf.Root.AcroForm.Fields[2], **entries)

    assert (300, 300, 400, 320) in [place.box for place in places(lab.verify(edited(signed, fill)))]


def test_a_field_keeps_the_name_that_its_parent_outside_the_tree_gives_it(lab):
    def plant(pdf):
        pdfs.field(pdf, "price").Parent = pdf.make_indirect(Dictionary(T="outer"))

    signed = lab.sign(pdfs.form(change=plant))
    assert [lab.verify(edited(signed, edits.add_field(name))).ok for name in ("new", "outer.price")] == [True, False]


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_pdfium_redraws_all_fields_that_have_shared_their_appearances(lab):
    def plant(pdf):
        pdfs.field(pdf, "memo").AP = pdfs.field(pdf, "price").AP = pdf.make_indirect(pdfs.field(pdf, "price").AP)
        pdf.Root.AcroForm.NeedAppearances = True

    changed = edited(lab.sign(pdfs.form(lock=PRICE, change=plant)), edits.on_field("memo", V="(900)"))
    assert "annotation.overlap" in rules(lab.verify(changed), "warning")


def test_what_is_restated_beside_a_date_is_reported_with_its_box(lab):
    def saved(**entries):
        return lab.verify(edited(signed, edits.on_field("memo", M="(D:20260101)", **entries)))

    signed = lab.sign(pdfs.form(change=edits.on_field("memo", BS="<</W 1>>", MK="<</BC[0]/CA(x)>>")))
    assert places(saved()) == []
    assert [place.box for place in places(saved(MK="<</BC[0]>>"))] == [(72, 596, 252, 620)]
    assert [saved(Border=f"[0 0 {width}]").ok for width in (1, 20)] == [True, False]


@pytest.mark.usefixtures("signing_leaves_the_drawing")
def test_pdfium_takes_a_font_from_a_dictionary_of_states(lab):
    def fill(pdf):
        font = pdfs.parse(UNDERSTATED)
        font.CharProcs = Dictionary(W=pdf.make_stream(b"0 0 0 0 10 10 d1 0 4000 20000 4000 re f"))
        states = Dictionary(Resources=Dictionary(Font=Dictionary(Helv=pdf.make_indirect(font))))
        edits.put(pdfs.field(pdf, "memo"), V="(W)", AP=Dictionary(N=pdf.make_indirect(states)))

    signed = lab.sign(pdfs.form(change=edits.on_form(NeedAppearances="true")))
    assert {"mdp.permission", "page.differs"} <= rules(lab.verify(edited(signed, fill), compare_pages=True))


@pytest.mark.parametrize(("title", "is_valid"), [(b"", True), (b"/T null", False), (b"/T[(a)]", False)])
@pytest.mark.parametrize("level", [b"/Group", b"/Kid"])
def test_no_node_of_a_new_field_has_a_name_that_stops_pdfjs(lab, level, title, is_valid):
    signed = lab.sign(pdfs.form())
    with pdfs.opened(signed) as pdf:
        number, form = pdf.Root.AcroForm.objgen[0], pdfs.text_of(pdf.Root.AcroForm)
    objects = {
        number: form.replace(b"/Fields [", b"/Fields [ 90 0 R"),
        90: b"<</Kids[91 0 R]%b>>" % (title if level == b"/Group" else b""),
        91: b"<</T(new)/FT/Sig/Parent 90 0 R/Kids[92 0 R]>>",
        92: b"<</Subtype/Widget/Rect[0 0 9 9]/Parent 91 0 R%b>>" % (title if level == b"/Kid" else b""),
    }
    assert lab.verify(pdfs.appended(signed, objects)).ok == is_valid


def test_a_new_field_names_no_page_that_pdfjs_would_climb_for_ever(lab):
    def add(pdf):
        edits.add_field("new")(pdf)
        page = pdfs.field(pdf, "new").P = pdf.make_indirect(Dictionary(Type=Name.Page))
        page.Parent, page.Kids = page, [page]

    assert "outside the page tree" in str(lab.verify(edited(lab.sign(pdfs.form()), add)).findings)


@pytest.mark.parametrize("is_later", [False, True])
def test_a_new_group_lists_each_node_once(lab, is_later):
    def add(pdf):
        edits.add_field("new")(pdf)
        group = pdf.make_indirect(Dictionary(T="group", Kids=[pdfs.field(pdf, "new")] * (1 if is_later else 2)))
        group.Kids[0].Parent = pdf.Root.AcroForm.Fields[-1] = group

    def adopt(pdf):
        pdfs.field(pdf, "group").Kids.append(pdfs.field(pdf, "party"))

    added = edited(lab.sign(pdfs.form()), add)
    assert (lab.verify(added).ok, lab.verify(edited(added, adopt)).ok) == (is_later, False)


def adopt_the_price(pdf):
    pdfs.field(pdf, "price").Parent = pdf.make_indirect(Dictionary(Ff=8192, Q=2))


@pytest.mark.parametrize(("entries", "is_valid"), [({"Ff": "8193"}, True), ({"Ff": "1"}, False), ({"Q": "0"}, False)])
def test_a_default_may_not_override_a_parent_outside_the_tree(lab, entries, is_valid):
    signed = lab.sign_carelessly(pdfs.form(lock=PRICE, change=adopt_the_price))
    assert lab.verify(edited(signed, edits.on_field("price", **entries))).ok == is_valid


def test_locking_keeps_the_flags_of_such_a_parent(lab):
    with pdfs.opened(lab.sign(pdfs.form(lock=PRICE, change=adopt_the_price))) as pdf:
        assert pdfs.field(pdf, "price").Ff == 8193


@pytest.mark.parametrize("has_states", [False, True])
def test_the_value_of_a_group_may_pick_the_appearance_of_a_locked_field(lab, has_states):
    def plant(pdf):
        looks = Dictionary(A=pdfs.look(pdf, "900"), Off=pdfs.look(pdf, "")) if has_states else pdfs.look(pdf, "")
        edits.put(pdfs.field(pdf, "party.name"), V="()", AP=Dictionary(N=looks))

    signed = lab.sign_carelessly(pdfs.form(lock="<</Action/Include/Fields[(party.name)]>>", change=plant))
    assert lab.verify(edited(signed, edits.on_field("party", V="(A)"))).ok != has_states
