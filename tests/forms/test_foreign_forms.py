"""Forms as other programs leave them: missing looks, shared values, lost widgets, and text that no font has."""

import pikepdf
import pytest
from pikepdf import Array, Dictionary, Name

import sigkit
from sigkit.pdf.draw import faces
from sigkit.pdf.draw.painting import Paintings
from sigkit.pdf.file.document import open_document
from sigkit.pdf.file.objects import key_name
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.readying import ready_to_sign

from support import judges, pdfs
from support.lab import rules

COMBO, RADIO = 1 << 17, 1 << 15
OWN_LOOK = b"BT /Helv 9 Tf 1 0 0 rg 9 5 Td (kept) Tj ET"


class Sheet:
    def __init__(self, **entries):
        self.pdf = pikepdf.new()
        self.page = self.pdf.add_blank_page().obj
        self.page.Annots = Array()
        fonts = Dictionary(Font=Dictionary(Helv=pdfs.standard_font(self.pdf)))
        self.pdf.Root.AcroForm = Dictionary(Fields=Array(), DA="/Helv 11 Tf 0 g", DR=fonts, **entries)

    def node(self, parent=None, listed=True, **entries):
        node = self.pdf.make_indirect(Dictionary(**entries))
        if parent is not None:
            node.Parent, parent.Kids = parent, Array([*parent.get("/Kids", []), node])
        elif listed:
            self.pdf.Root.AcroForm.Fields.append(node)
        return node

    def widget(self, parent=None, listed=True, **entries):
        top = 700 - 30 * (len(self.page.Annots) % 20)
        usual = {"Subtype": Name.Widget, "F": 4, "Rect": [50, top - 20, 250, top]}
        self.page.Annots.append(widget := self.node(parent, listed, **usual | entries))
        return widget

    def look(self, content):
        fonts = Dictionary(Font=Dictionary(Helv=self.pdf.Root.AcroForm.DR.Font.Helv))
        return self.pdf.make_stream(content, Subtype=Name.Form, BBox=[0, 0, 200, 20], Resources=fonts)

    def states(self, on, content=b"0 0 9 9 re f"):
        looks = Dictionary(Off=self.look(b""))
        looks[key_name(on)] = self.look(content)
        return Dictionary(N=looks)

    @property
    def data(self):
        return pdfs.saved(self.pdf)


def values_of(data):
    return {field.name: field.value for field in sigkit.inspect(data).fields}


def on_widgets(data, key):
    with pdfs.opened(data) as pdf:
        return [widget[key].unparse() if key in widget else None for widget in pdf.pages[0].Annots]


def readied(data):
    with open_document(data, to_append=True) as document:
        update = Update(document)
        findings = ready_to_sign(update, document.current.form.signature_fields[0], None)
        return data + update.render().data, findings


@pytest.mark.parametrize("flag", [True, False])
def test_missing_and_blank_looks_are_drawn_before_the_first_signature(lab, flag):
    sheet = Sheet(NeedAppearances=flag)
    sheet.widget(FT=Name.Tx, T="real", V="kept", AP=Dictionary(N=sheet.look(OWN_LOOK)))
    sheet.widget(FT=Name.Tx, T="absent", V="1200", Ff=1)
    sheet.widget(FT=Name.Ch, T="blank", V="soon", Ff=COMBO, AP=Dictionary(N=sheet.look(b"/Tx BMC BT () Tj ET EMC")))
    sheet.widget(FT=Name.Btn, T="box", V=Name.Ja)
    sheet.widget(FT=Name.Sig, T="first")
    original = sheet.data
    data, findings = readied(original)
    assert findings == []
    assert judges.text_by_poppler(data).split() == ["kept", "1200", "soon"]
    assert on_widgets(data, "/AP")[0] == on_widgets(original, "/AP")[0]
    assert on_widgets(data, "/AS")[3] == b"/Ja"
    with pdfs.opened(data) as pdf:
        assert not pdf.Root.AcroForm.get("/NeedAppearances")
    assert lab.verify(lab.sign(data), original=original).ok


def test_a_sound_form_is_readied_without_reading_its_looks(monkeypatch):
    sheet = Sheet()
    sheet.widget(FT=Name.Tx, T="real", V="kept", AP=Dictionary(N=sheet.look(OWN_LOOK)))
    sheet.widget(FT=Name.Sig, T="first")
    monkeypatch.delattr(Paintings, "of")
    data = sheet.data
    assert readied(data) == (data, [])


def test_present_values_are_taken_back_and_change_nothing():
    sheet = Sheet()
    sheet.widget(FT=Name.Tx, T="long", V="kept", MaxLen=2, AP=Dictionary(N=sheet.look(OWN_LOOK)))
    sheet.widget(FT=Name.Ch, T="other", V="kept", Ff=COMBO, Opt=["a"], AP=Dictionary(N=sheet.look(OWN_LOOK)))
    sheet.widget(FT=Name.Btn, T="odd", V=Name.Gone, AS=Name.Off, AP=sheet.states("/Yes"))
    sheet.widget(FT=Name.Sig, T="first")
    data = sheet.data
    assert sigkit.fill(data, values_of(data)).data == data


@pytest.mark.parametrize(
    ("entries", "reason"),
    [({"F": 6}, "is hidden"), ({"F": 36}, "is hidden"), ({"Rect": [700, 0, 800, 20]}, "lies off")],
)
def test_what_cannot_be_seen_draws_a_warning(entries, reason):
    sheet = Sheet()
    sheet.widget(FT=Name.Tx, T="fee", **entries)
    sheet.widget(FT=Name.Sig, T="first", **entries)
    (of_value,), (of_signature,) = sigkit.fill(sheet.data, {"fee": "9"}).findings, readied(sheet.data)[1]
    assert f'"fee" {reason}' in of_value.message
    assert f'"first" {reason}' in of_signature.message


@pytest.mark.parametrize(("label", "state"), [("Small", "0"), ("Medium", "1")])
def test_of_those_that_share_a_value_the_one_named_is_shown(label, state):
    sheet = Sheet()
    sheet.widget(FT=Name.Ch, T="size", Ff=COMBO, V="10", Opt=[["10", "Small"], ["10", "Medium"]])
    group = sheet.node(FT=Name.Btn, T="pick", Ff=RADIO, Opt=["Yes", "Yes"])
    for key in ("/0", "/1"):
        sheet.widget(group, AP=sheet.states(key), AS=Name.Off)
    data = sigkit.fill(sheet.data, {"size": label, "pick": state}).data
    assert judges.text_by_poppler(data) == label
    assert on_widgets(data, "/AS")[1:] == ([b"/0", b"/Off"] if state == "0" else [b"/Off", b"/1"])
    assert values_of(data) == {"size": "10", "pick": "Yes"}


def test_buttons_that_share_a_name_are_one_group(lab):
    sheet = Sheet()
    for key in ("/A", "/B"):
        sheet.widget(FT=Name.Btn, T="pick", AP=sheet.states(key), AS=Name.Off)
    certified = lab.sign(sigkit.fill(sheet.data, {"pick": "B"}).data, create=True, certify="form-filling")
    data = sigkit.fill(certified, {"pick": "A"}).data
    assert on_widgets(data, "/AS")[:2] == [b"/A", b"/Off"]
    assert values_of(data)["pick"] == "A"
    assert lab.verify(data).ok


@pytest.mark.parametrize("key", ["/0", "/No", "/off", "/a b", "/S\udced", "/はい"])
@pytest.mark.parametrize("content", [b"0 0 9 9 re f", b"", b"BT / 12 Tf (4) Tj ET", b"BT /Gone 12 Tf (4) Tj ET"])
def test_a_box_is_checked_whatever_its_state_and_look(key, content):
    sheet = Sheet()
    sheet.widget(FT=Name.Btn, T="box", AP=sheet.states(key, content), AS=Name.Off)
    checked = sigkit.fill(sheet.data, {"box": True}).data
    assert on_widgets(checked, "/AS") == [key_name(key).unparse()]
    assert judges.ink(judges.by_poppler(checked))
    assert values_of(sigkit.fill(checked, {"box": False}).data) == {"box": None}


def test_radio_buttons_without_looks_go_by_their_options():
    sheet = Sheet()
    group = sheet.node(FT=Name.Btn, T="pick", Ff=RADIO, Opt=["a", "b"])
    sheet.widget(group), sheet.widget(group)
    data = sigkit.fill(sheet.data, {"pick": "b"}).data
    assert (values_of(data), on_widgets(data, "/AS")) == ({"pick": "b"}, [b"/Off", b"/1"])


def test_a_font_size_may_come_from_a_matrix():
    def drawn(style):
        sheet = Sheet()
        sheet.widget(FT=Name.Tx, T="fee", DA=style)
        return judges.ink(judges.by_pdfium(sigkit.fill(sheet.data, {"fee": "900"}).data))

    assert drawn("/Helv 1 Tf 12 0 0 12 0 0 Tm 0 g") == drawn("/Helv 12 Tf 0 g")


def merged():
    sheet = Sheet()
    sheet.widget(sheet.node(listed=False, T="buyer"), FT=Name.Tx, T="name")
    sheet.pdf.Root.AcroForm.Fields.append(sheet.widget(sheet.node(listed=False, FT=Name.Tx, T="fee")))
    sheet.widget(listed=False, FT=Name.Sig, T="first")
    sheet.node(FT=Name.Sig, T="first")
    return sheet.data


@pytest.mark.filterwarnings("ignore:This document has")
def test_lost_widgets_are_adopted_in_the_same_bytes_each_time(lab):
    data = merged()
    assert [field.name for field in sigkit.inspect(data).fields] == [
        "buyer.name",
        "fee",
        "first",
    ]
    first, second = (sigkit.fill(data, {}) for _ in range(2))
    assert first.data == second.data and first.data.startswith(data)
    assert [finding.rule for finding in first.findings] == ["document.repaired"]
    signed = lab.sign(data, values={"buyer.name": "Ann", "fee": "9"})
    assert lab.verify(signed).ok
    assert judges.text_by_poppler(signed).split()[:2] == ["Ann", "9"]
    assert on_widgets(signed, "/V")[2]


def test_lost_widgets_of_a_signed_file_are_only_reported():
    sheet = Sheet()
    sheet.widget(listed=False, FT=Name.Tx, T="lost")
    sheet.widget(FT=Name.Sig, T="first", V=Dictionary(ByteRange=[0, 0, 0, 0], Contents=b""))
    seen = sigkit.inspect(sheet.data)
    assert [field.name for field in seen.fields] == ["first"]
    assert "document.damaged" in rules(seen, "warning")


def test_signature_fields_with_separate_widgets_are_seen_as_signed(lab):
    sheet = Sheet()
    for name in ("first", "second"):
        sheet.widget(sheet.node(FT=Name.Sig, T=name))
    data = lab.sign(lab.sign(sheet.data), "second", "bob")
    assert lab.verify(data).ok
    judges.pdfsig_accepts(data, 2)
    assert len(judges.pyhanko_signatures(data)) == 2


@pytest.mark.parametrize(
    ("text", "ordering"), [("王小明", "GB1"), ("山田 たろう", "Japan1"), ("陳國華", "Japan1"), ("김민준", "Korea1")]
)
def test_east_asian_text_falls_back_on_the_viewers_fonts(lab, monkeypatch, text, ordering):
    monkeypatch.setattr(faces, "_installed_files", list)
    sheet = Sheet()
    sheet.widget(FT=Name.Tx, T="name")
    filled = sigkit.fill(sheet.data, {"name": f"Dr {text}"})
    assert [finding.rule for finding in filled.findings] == ["document.font"]
    assert f"({ordering})".encode() in filled.data
    signed = lab.sign(filled.data, create=True, box=(50, 50, 250, 110), reason=text)
    report = lab.verify(signed)
    assert report.ok and "field.shown" not in rules(report, "warning")


def test_pdfa_needs_a_font_and_the_error_names_a_package(monkeypatch):
    monkeypatch.setattr(faces, "_installed_files", list)
    sheet = Sheet()
    sheet.widget(FT=Name.Tx, T="name")
    with sheet.pdf.open_metadata() as metadata:
        metadata["pdfaid:part"] = "2"
    with pytest.raises(sigkit.InputError, match="fonts-noto-cjk"):
        sigkit.fill(sheet.data, {"name": "王"})
