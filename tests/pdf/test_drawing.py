"""Where the ink lies and what text can be extracted, according to poppler and PDFium."""

import io
from pathlib import Path

import pikepdf
import pytest
from pikepdf import Dictionary, Name
from PIL import Image, ImageChops, ImageCms, ImageOps

import sigkit
from sigkit import Anchor, Appearance, Field, SignatureField, Template
from sigkit.pdf.draw.faces import face_path, installed_face

from support import edits, judges, pdfs
from support.command import command
from support.lab import rules
from support.samples import EVERY_TYPE

BOX = (50, 100, 290, 160)
ODD_PAGE = {"MediaBox": [-100, -50, 500, 750], "CropBox": [-60, -20, 340, 380]}


def inside(ink, box, slack=1.5):
    return ink and all(ink[i] >= box[i] - slack and ink[i + 2] <= box[i + 2] + slack for i in (0, 1))


def filled(text, data=None, font=None, **options):
    template = Template(fields=[Field(**{"name": "f", "box": BOX, "border": False, **options})])
    return sigkit.fill(sigkit.prepare(data or pdfs.blank(), template).data, {"f": text}, font=font).data


def signed(lab, data=None, **options):
    return lab.sign(data or pdfs.blank(), "s", create=True, box=BOX, **options)


def picture(format, mode="RGB", **options):
    image = Image.new("RGBA", (200, 100), (0, 0, 0, 0))
    image.paste((255, 0, 0, 255), (0, 0, 100, 100))
    image.convert(mode).save(out := io.BytesIO(), format, **options)
    return out.getvalue()


@pytest.mark.parametrize("render", judges.RENDERERS)
@pytest.mark.parametrize("rotation", [0, 90, 180, 270, -90])
def test_a_box_is_as_displayed_and_its_content_stands_upright(lab, render, rotation):
    def drawn(turn):
        page = pdfs.blank(page={**ODD_PAGE, "Rotate": turn})
        invited = sigkit.prepare(page, Template(signatures=[SignatureField(name="s", box=BOX)])).data
        return [
            render(data)
            for data in (filled("Left", page), invited, signed(lab, page, appearance=Appearance(text="{signer}\nx")))
        ]

    for turned, upright in zip(drawn(rotation), drawn(0), strict=True):
        assert inside(judges.ink(turned), BOX)
        assert judges.ink(turned) == pytest.approx(judges.ink(upright), abs=1.5)
        coarse = [image.resize((50, 50), Image.BOX).convert("L") for image in (turned, upright)]
        assert ImageChops.difference(*coarse).getextrema()[1] < 40


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_an_anchor_follows_the_displayed_page(rotation):
    matrix = {0: "1 0 0 1", 90: "0 1 -1 0", 180: "-1 0 0 -1", 270: "0 -1 1 0"}[rotation]
    page = pdfs.blank(1, f"BT /F 12 Tf {matrix} 140 180 Tm (HELLO) Tj ET".encode(), {**ODD_PAGE, "Rotate": rotation})
    template = Template(fields=[Field(name="f", anchor=Anchor(text="HELLO", offset=(0, -40), size=(100, 30)))])
    before = judges.by_poppler(page)
    x, y, *_ = judges.ink(before)
    ink = judges.ink(judges.by_poppler(sigkit.prepare(page, template).data), before)
    assert ink == pytest.approx((x, y - 40, x + 100, y - 10), abs=2.5)


def test_a_user_unit_scales_the_box():
    data = filled("x", pdfs.blank(page={"UserUnit": 2}))
    with pdfs.opened(data) as pdf:
        assert list(pdfs.field(pdf, "f").Rect) == [edge / 2 for edge in BOX]
    assert sigkit.inspect(data).fields[0].places[0].box == BOX


def test_a_signature_in_another_programs_field_stands_upright_on_a_turned_page(lab):
    form = pdfs.form(change=edits.both(edits.on_page(Rotate="90"), edits.on_field("first", Rect="[300 100 360 400]")))
    ink = judges.ink(
        judges.by_pdfium(lab.sign(form, appearance=Appearance(text="{signer}", background="#fff", border="#fff"))),
        judges.by_pdfium(form),
    )
    assert ink[2] - ink[0] > 3 * (ink[3] - ink[1])


@pytest.mark.parametrize(
    "text", ["Łukasz Żółć (€) \\ fi", "Nguyễn Thị Hương", "Γιώργος Παπαδόπουλος", "Жанна Їжакевич", ") Tj ET Q"]
)
def test_bundled_scripts_are_embedded_and_extracted(lab, text):
    for data in (filled(text), signed(lab, reason=text)):
        assert text in judges.text_by_poppler(data)
        assert text in judges.text_by_pdfium(data)
    (line,) = judges.output_of("pdffonts", judges.on_disk(filled(text))).decode().splitlines()[3:]
    assert "+SourceSansPro" in line and line.split()[-5:-2] == ["yes"] * 3


def needs_font(text):
    try:
        installed_face(text)
    except sigkit.InputError:
        pytest.skip(f"no installed font has {text}")


@pytest.mark.parametrize("text", ["合同已签署", "שלום עולם", "محمد علي"])
def test_other_scripts_use_an_installed_or_a_named_font(text):
    needs_font(text)
    for data in (filled(text), filled(text, font=face_path(text))):
        assert judges.text_by_poppler(data) == text
        assert inside(judges.ink(judges.by_pdfium(data)), BOX)


def test_right_to_left_text_runs_from_the_right_and_arabic_is_joined():
    needs_font("אי")
    needs_font("ب")

    def ink(text):
        return judges.ink(judges.by_pdfium(filled(text, font_size=30, align="right")))

    assert (
        judges.ink(judges.by_pdfium(filled("א   י", font_size=30, align="right")).crop((275, 0, 290, 792)))[1]
        < ink("י")[1] - 3
    )
    assert ink("ببب")[2] - ink("ببب")[0] < 2.5 * (ink("ب")[2] - ink("ب")[0])


def test_a_character_that_no_font_has_is_named():
    with pytest.raises(sigkit.InputError, match=r"U\+10FFFD"):
        filled("a\U0010fffd")
    with pytest.raises(sigkit.InputError, match="not a TrueType or OpenType font"):
        filled("a", font=b"no font")


@pytest.mark.parametrize("render", judges.RENDERERS)
def test_alignment_size_wrapping_and_combs(render):
    def ink(text, **options):
        found = judges.ink(render(filled(text, **options)))
        assert inside(found, BOX, 0)
        return found

    assert ink("Hi")[0] < 56
    assert sum(ink("Hi", align="center")[::2]) / 2 == pytest.approx(170, abs=2)
    assert ink("Hi", align="right")[2] > 284
    assert ink("Hi", font_size=0)[3] - ink("Hi", font_size=0)[1] > 25
    assert ink("wide " * 30 + "end")[2] < 289
    assert ink("wide " * 200, multiline=True)[3] > 150
    assert ink("1234", comb=True, max_length=4)[::2] == pytest.approx((78, 263), abs=3)


def test_the_forms_font_colour_and_rotation_are_honoured():
    def restyle(pdf):
        pdf.Root.AcroForm.DR.Font.Cour = pdfs.standard_font(pdf, "Courier")
        edits.on_field(
            "memo", DA="(1 0 0 rg /Cour 20 Tf)", Q="2", Rect="[400 100 430 400]", MK="<</R 90>>", AP=None, V=None
        )(pdf)

    form = pdfs.form(change=restyle)
    image = judges.by_poppler(sigkit.fill(form, {"memo": "iiiiiiiiii"}).data)
    ink = judges.ink(image, judges.by_poppler(form))
    assert (ink[1], ink[3]) == pytest.approx((280, 395), abs=3)
    assert any(red == 255 and green < 80 for _, (red, green, _) in image.getcolors(1 << 16))
    assert "Привет" in judges.text_by_poppler(sigkit.fill(form, {"memo": "Привет"}).data)


def test_an_empty_signature_field_says_for_whom_it_is(lab):
    data = sigkit.prepare(
        pdfs.blank(), Template(signatures=[SignatureField(name="s", label="The Buyer", box=BOX)])
    ).data
    assert judges.text_by_poppler(data) == "Sign here The Buyer"
    text = judges.text_by_poppler(lab.sign(data, "s", reason="I agree " * 20))
    assert "Sign here" not in text and "Alice Example" in text and text.count("agree") == 20


@pytest.mark.parametrize("render", judges.RENDERERS)
def test_images_keep_their_transparency_and_orientation(lab, render):
    page, only_image = pdfs.blank(1, b"0 0 1 rg 0 0 612 792 re f"), Appearance(text="")
    turned = Image.Exif()
    turned[0x0112] = 3

    def colours(image):
        drawn = render(signed(lab, page, image=image, appearance=only_image))
        return [ImageOps.posterize(drawn, 1).getpixel((x, 792 - 130)) for x in (145, 195)]

    red, blue, black = (128, 0, 0), (0, 0, 128), (0, 0, 0)
    assert colours(picture("PNG", "RGBA")) == [red, blue]
    assert colours(picture("JPEG")) == colours(picture("JPEG", "CMYK")) == [red, black]
    assert colours(picture("JPEG", exif=turned)) == [black, red]


def test_an_appearance_file(lab):
    pdfs.stored("style/logo.png", picture("PNG", "RGBA"))
    text = 'version = 1\r\nname = "House"\r\ntext = "Für {signer}\\nIn {location}"'
    text += '\r\nimage = "logo.png"\r\nbackground = "#00FF00"'
    source = pdfs.stored("in.pdf", pdfs.form("<</Ff 256/AppearanceFilter(House)>>"))
    words = ("sign", source, "--field", "first", *lab.options(), "-o", "out.pdf", "--appearance")
    assert command(*words, pdfs.stored("style/a.toml", text.encode("utf-16"))).status == 0
    data = Path("out.pdf").read_bytes()
    assert "Für Alice Example" in judges.text_by_poppler(data) and "In" not in judges.text_by_poppler(data)
    assert {(255, 0, 0), (0, 255, 0)} <= {colour for _, colour in judges.by_pdfium(data).getcolors(1 << 16)}
    for faulty, cause in (
        ('text = "{singer}"', '"signer"'),
        ('colour = "#000"', '"color"'),
        ('image = "a.toml"', "PNG or JPEG"),
    ):
        ran = command(*words, pdfs.stored("style/a.toml", f'name = "House"\n{faulty}'))
        assert ran.status == 2 and cause in ran.err


def test_the_preview_marks_signed_and_locked_fields(lab):
    sigkit.inspect(lab.sign(pdfs.form(lock="<</Action/Include/Fields[(price)]>>")), preview="p.png")
    with Image.open("p.png") as image:
        colours = {"#{:02x}{:02x}{:02x}".format(*colour) for _, colour in image.getcolors(1 << 20)}
        assert {"#1d5fd1", "#b45309", "#15803d", "#b91c1c"} <= colours
        assert image.width > image.height


@pytest.mark.parametrize("part", ["1", "2"])
def test_pdfa_keeps_embedded_fonts_its_metadata_and_printable_widgets(lab, part):
    pdf = pikepdf.new()
    pdf.add_blank_page(), pdf.add_blank_page()
    profile = pdf.make_stream(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), N=3)
    pdf.Root.OutputIntents = [Dictionary(S=Name.GTS_PDFA1, DestOutputProfile=profile)]
    with pdf.open_metadata() as metadata:
        metadata.update({"pdfaid:part": part, "pdfaid:conformance": "B", "dc:title": "Archive"})
    original = pdfs.saved(pdf)
    data = sigkit.fill(sigkit.prepare(original, EVERY_TYPE.encode()).data, {"country": "Ελλάδα"}).data
    data = lab.sign(data, "parties.buyer", image=picture("PNG", "RGBA"), tsa=lab.tsa_url)
    with pdfs.opened(original) as before, pdfs.opened(data) as after:
        assert (after.Root.Metadata.read_bytes(), dict(after.docinfo)) == (
            before.Root.Metadata.read_bytes(),
            dict(before.docinfo),
        )
        objects = [item for item in after.objects if isinstance(item, Dictionary | pikepdf.Stream)]
        fonts = [item for item in objects if item.get("/Type") == Name.Font and item.Subtype != Name.Type0]
        assert len(fonts) > 2 and all("/FontFile2" in font.FontDescriptor for font in fonts)
        assert all(("/CIDSet" in font.FontDescriptor) == (part == "1") for font in fonts if "/W" in font)
        assert any("/SMask" in item for item in objects) == (part == "2")
        assert all(widget.F == 4 and set(widget.AP.keys()) == {"/N"} for page in after.pages for widget in page.Annots)


@pytest.mark.parametrize("branched", [False, True])
def test_new_widgets_are_tagged_and_that_is_upkeep(lab, branched):
    def tag(pdf):
        root = pdf.Root.StructTreeRoot = pdf.make_indirect(Dictionary(Type=Name.StructTreeRoot))
        top = root.K = pdf.make_indirect(Dictionary(S=Name.Document, P=root))
        top.K = paragraph = pdf.make_indirect(Dictionary(S=Name.P, P=top, Pg=pdf.pages[0].obj, K=0))
        pdf.Root.Names = Dictionary(IDTree=Dictionary(Names=["top", top]))  # where some producers put it
        leaf = pdf.make_indirect(Dictionary(Nums=[0, [paragraph]]))
        root.ParentTree = Dictionary(Kids=[leaf]) if branched else leaf
        edits.put(leaf, **({"Limits": "[0 0]"} if branched else {}))

    data = signed(lab, lab.sign(pdfs.form(change=tag)))
    with pdfs.opened(data) as pdf:
        widget, root = pdfs.field(pdf, "s"), pdf.Root.StructTreeRoot
        element = pikepdf.NumberTree(pdf.make_indirect(root.ParentTree))[widget.StructParent]
        assert (element.S, element.K.Obj.objgen, element.objgen) == (Name.Form, widget.objgen, root.K.K[1].objgen)
        assert (pdf.pages[0].Tabs, root.ParentTreeNextKey) == (Name.S, 2)
    assert lab.verify(data).ok
    retagged = pdfs.edited(data, lambda pdf: edits.put(pdf.Root.StructTreeRoot.K.K[0], ActualText="(Gift)"))
    assert rules(lab.verify(retagged)) == {"mdp.permission"}


@pytest.mark.parametrize("text", ["{name}", "{date:%d.%m.%Y}", "{ signer }"])
def test_a_mistyped_placeholder_is_never_signed_as_text(text):
    with pytest.raises(sigkit.InputError, match="unknown placeholder"):
        Appearance(text=text)
