"""Makes updates at random that a forger might try: objects written again with a twist, and comments with stray ink."""

import re
import zlib

import pikepdf

from support import edits, materials, pdfs

LOCK = "<</Action/Include/Fields[(price)(party.name)]>>"
LOCKED = ("price", "party.name")
SPACES = [bytes([byte]) for byte in b"\0\t\n\v\f\r \x7f\x80\x85\xa0\xff"] + [b"%x\n", b"%x\r", b"%x\f", b"%x\v"]
KEYS = b"""Kids Parent T V FT Ff F AP AS MK BS OC Rect Type Subtype DA Q Annots Contents Resources MediaBox CropBox
Rotate UserUnit Group Matrix BBox Filter DecodeParms DP Encoding Widths ToUnicode Font XFA NeedAppearances Count
Opt MaxLen P Length FontDescriptor DR Fields Pages AcroForm Border CA Root Prev Encrypt XRefStm Size""".split()
VALUES = [b"null", b"0", b"0.0", b"1", b"true", b"false", b"()", b"/", b"[]", b"<<>>", b"900 0 R", b"[null]"]
NUMBERS = [b"+%b", b"00%b", b"%b.", b"%b.0", b"--%b", b"%be0", b"%b." + b"0" * 300, b"0" * 300 + b"%b", b"+-%b"]
INK = [
    b"q", b"Q", b"Q Q", b"1 g", b"0 g", b"-900 -900 3000 3000 re f", b"BT /F 40 Tf (900) Tj ET",
    b"BT /T 1 Tf 9 9 Td (a) Tj ET",
    b"/OC /Off BDC", b"EMC", b"900 M 6 w 5 9 m 15 9 l 5 9.2 l S", b"0 0 9 9 re W n", b"9 0 0 9 9 9 cm", b"30 w 1 Tr",
    b"BT /F 1 Tf 1 1 Td (o) Tj ET", b"%\rQ\n", b"(\\)) Tj", b"qQQ", b"0 0 q", b"/G gs",
    b"0 0 1 1 re W", b"/X /OC /Off BDC",
]  # fmt: skip
GLYPH = b"0 0 0 0 1 1 d1 -900000 -900000 3000000 3000000 re f"
TYPE3 = b"""<</Type/Font/Subtype/Type3/FontBBox[0 0 1 1]/FontMatrix[.001 0 0 .001 0 0]/CharProcs<</a %d 0 R>>
/Encoding<</Differences[97/a]>>/FirstChar 97/LastChar 97/Widths[0]>>"""
SUBTYPES = (
    b"Text FreeText Line Square Circle Polygon PolyLine Highlight Underline Squiggly Stamp Caret Ink Redact".split()
)
SETTINGS = b"""/C[0], /IC[0], /BS<</W 40>>, /Border[0 0 40], /F 28, /F 4, /L[400 300 500 300], /LL 90, /Cap true,
/CO[0 90], /Contents(900 EUR or more), /LE[/Square/ROpenArrow], /QuadPoints[300 400 500 400 300 300 500 300],
/InkList[[400 300 500 350 400 301]], /Vertices[400 300 500 350 400 301], /DA(/Helv 40 Tf), /CL[300 200 400 300],
/BE<</S/C/I 2>>, /RD[-50 -50 -50 -50], /Rotate 90, /AS/None, /Name/Draft, /Open true""".split(b",")


def _furnish(pdf):
    """Gives a forger something to inherit from, and a layer that is off."""
    page, party, layer = (
        pdf.pages[0].obj,
        pdfs.field(pdf, "party"),
        pdf.make_indirect(pdfs.parse("<</Type/OCG/Name(Off)>>")),
    )
    pdf.Root.Pages.CropBox, party.V = [0, 0, 600, 780], "100"
    del pdfs.field(pdf, "party.name").V
    pdf.Root.OCProperties = pikepdf.Dictionary(OCGs=[layer], D=pikepdf.Dictionary(OFF=[layer]))
    page.Resources.Properties = pikepdf.Dictionary(Off=layer)
    page.Contents.write(page.Contents.read_bytes() + b" /OC /Off BDC 300 600 200 100 re f EMC")
    edits.annotate("Square", "/C[1 0 0]/F 4")(pdf)
    del pdf.pages[1]


def contract(lab, *, packed=False):
    mode = pikepdf.ObjectStreamMode.generate if packed else pikepdf.ObjectStreamMode.disable
    return lab.sign(pdfs.form(lock=LOCK, change=_furnish, object_stream_mode=mode))


def name_second_page(pdf):
    """Makes the template "extra" of it, with the field row.item and a comment."""
    page = pdf.pages[1].obj
    page.Contents = pdf.make_stream(b"BT /F 14 Tf 72 740 Td (Annex) Tj ET 72 500 90 40 re f")
    row = pdf.make_indirect(pikepdf.Dictionary(T="row"))
    item = pdf.make_indirect(pdfs.parse("<</Subtype/Widget/FT/Tx/T(item)/V(1)/F 4/Rect[72 676 252 700]>>"))
    item.AP, item.Parent, item.P, row.Kids = pikepdf.Dictionary(N=pdfs.look(pdf, "1")), row, page, [item]
    page.Annots = [item, pdf.make_indirect(pdfs.parse("<</Subtype/Square/C[1 0 0]/F 4/Rect[300 600 340 640]>>"))]
    pdf.Root.AcroForm.Fields.append(row)
    pdf.Root.Names = pikepdf.Dictionary(Pages=pikepdf.Dictionary(Names=["extra", page]))


def spawn(pdf, index=2, prefix=None):
    """Copies that template as another program would, and gives the page."""

    def copy(original):
        return pdf.make_indirect(pikepdf.Dictionary(dict(original.items())))

    page, parent = copy(pdf.Root.Names.Pages.Names[1]), None
    item, square = page.Annots = [copy(annotation) for annotation in page.Annots]
    for title in (*(prefix or f"P{index}.extra").split("."), "row"):
        group = pdf.make_indirect(pikepdf.Dictionary(T=title, Kids=[]))
        (pdf.Root.AcroForm.Fields if parent is None else parent.Kids).append(group)
        if parent is not None:
            group.Parent = parent
        parent = group
    parent.Kids, item.Parent, item.P, square.P = [item], parent, page, page
    item.AP = pikepdf.Dictionary(N=item.AP.N)
    kids = list(pdf.Root.Pages.Kids)
    pdf.Root.Pages.Kids, pdf.Root.Pages.Count = [*kids[:index], page, *kids[index:]], len(kids) + 1
    return page


def wrap(call=b"q /Fm0 Do Q", more=b"", **entries):
    def twist(pdf, page):
        form = pdf.make_stream(page.Contents.read_bytes() + more, Subtype=pikepdf.Name.Form, Resources=page.Resources)
        edits.put(form, **{"BBox": "[-9999 -9999 9999 9999]", **entries})
        edits.put(
            page, Contents=pdf.make_stream(call), Resources=pikepdf.Dictionary(XObject=pikepdf.Dictionary(Fm0=form))
        )

    return twist


class Forger:
    def __init__(self, signed, chance):
        self.signed, self.chance = signed, chance
        with pdfs.opened(signed) as pdf:
            self.new, self.page = int(pdf.trailer.Size), pdf.pages[0].objgen[0]
            self.memo, self.form = pdfs.field(pdf, "memo").objgen[0], pdf.Root.AcroForm.objgen[0]
            self.layer = pdf.Root.OCProperties.OCGs[0].objgen[0] if "/OCProperties" in pdf.Root else None
            values = {ref[0]: pdf.get_object(ref) for ref in pdf.get_xref_table()}
            self.texts = {
                number: pdfs.text_of(value)
                for number, value in values.items()
                if isinstance(value, pikepdf.Dictionary | pikepdf.Stream)
                and value.get("/Type") not in ("/Sig", "/XRef", "/ObjStm", "/FontDescriptor")
                and "/Length1" not in value
            }

    def update(self):
        self.objects, self.trailer = {}, b""
        if self.chance.random() < 0.1:
            return self.give_a_second_role()
        if self.chance.random() < 0.15:
            return with_damaged_part(self.signed, self.chance)
        twists = [
            self.respace,
            self.add_entry,
            self.respell,
            self.add_member,
            self.make_indirect,
            self.copy,
            self.reframe,
        ]
        twists += [self.comment, self.comment, self.fill, self.add_signature_field, self.smuggle]
        for twist in self.chance.choices(twists, k=self.chance.choice([1, 1, 2])):
            twist()
        return pdfs.appended(self.signed, self.objects, extra=self.trailer)

    def _add(self, text):
        number = self.new + sum(number >= self.new for number in self.objects)
        self.objects[number] = text
        return number

    def _replace(self, pattern, make, number=None):
        """At one match in the dictionary of one object."""
        texts = self.texts | self.objects
        heads = {own: text.partition(b"\nstream")[0] for own, text in texts.items() if number in (None, own)}
        if not (fitting := [own for own, head in heads.items() if re.search(pattern, head)]):
            return  # an earlier twist has spoilt it
        own = self.chance.choice(fitting)
        match = self.chance.choice([*re.finditer(pattern, heads[own])])
        self.objects[own] = texts[own][: match.start()] + make(match[0]) + texts[own][match.end() :]

    def give_a_second_role(self):
        """One update lists an object where changes are upkeep, and the next changes it."""
        number, key = self.chance.choice([*self.texts]), self.chance.choice([b"X", b"Font", b"XObject"])
        self._replace(rb"/DR << /Font", lambda _: b"/DR << /%b %d 0 R /Y" % (key, number), self.form)
        listed, self.objects = pdfs.appended(self.signed, self.objects), {}
        entry = self.chance.choice([b"/Matrix[0 1 1 0 0 0]", b"/FirstChar 32/LastChar 32/Widths[9]", b"/Rotate 90"])
        self._replace(rb"^<<", lambda mark: mark + entry, number)
        return pdfs.appended(listed, self.objects)

    def respace(self):
        self._replace(rb" ", lambda _: self.chance.choice(SPACES))

    def add_entry(self):
        entry = b"/%b %b" % (self.chance.choice(KEYS), self.chance.choice(VALUES))
        if self.chance.random() < 0.05:
            self.trailer += entry
        else:
            self._replace(rb"<<|>>", lambda mark: mark + entry if mark == b"<<" else entry + mark)

    def respell(self):
        if self.chance.random() < 0.5:
            self._replace(rb"(?<= )\d+(?= )", lambda digits: self.chance.choice(NUMBERS) % digits)
        else:
            spellings = [
                lambda name: name[:-1] + b"#%02x" % name[-1],
                lambda name: name + b"#00",
                lambda name: name + b"#",
            ]
            self._replace(rb"/\w+", self.chance.choice(spellings))

    def add_member(self):
        self._replace(rb"\[| ]", lambda mark: mark[:1] + b" %b " % self.chance.choice(VALUES) + mark[1:])

    def make_indirect(self):
        scalar = rb"(?<= )(?:\d+(?= (?!\d+ R|R))|\(\w*\)|\[[^][]*]|<<[^<>]*>>)|(?<=\w )/\w+(?= [/>])"
        self._replace(scalar, lambda text: b"%d 0 R" % self._add(text))

    def copy(self):
        def copied(reference):
            text = self.texts.get(int(reference.split()[0]), b"null")
            is_inline = b"stream" not in text and self.chance.random() < 0.5
            return text if is_inline else b"%d 0 R" % self._add(text)

        self._replace(rb"\d+ 0 R", copied)

    def reframe(self):
        number = self.chance.choice([number for number, text in self.texts.items() if b"\nstream" in text])
        word = self.chance.choice([b"\nstream\n", b"\nendstream"])
        spaces = iter(self.chance.choices([*SPACES, b"\n", b"\n", b"\r\n", b""], k=2))
        self.objects[number] = self.texts[number].replace(word, re.sub(rb"\n", lambda _: next(spaces), word))

    def smuggle(self):
        """Hides another content in an array, and hopes that some viewer loses count of keys and values."""
        forged = self._add(pdfs.stream(b"0 0 400 400 re f"))
        entry = b"/X%bnull/Annots" % self.chance.choice(SPACES)
        self._replace(rb"/Annots [^]]*", lambda text: entry + text[7:] + b"[/Contents %d 0 R]" % forged, self.page)

    def _look(self):
        glyph = self._add(pdfs.stream(GLYPH))
        fonts = b"/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>/T %b>>" % (TYPE3 % glyph)
        resources = b"/Resources<<%b/Properties<</Off %d 0 R>>/ExtGState<</G<</LW 90/ML 99>>>>>>" % (fonts, self.layer)
        box = self.chance.choice([b"/BBox[0 0 20 20]"] * 4 + [b"/BBox[0 0 0 0]", b"/BBox[0 700 600 700]", b""])
        content = zlib.compress(b" ".join(self.chance.choices(INK, k=self.chance.randint(1, 4))))
        return b"/AP<</N %d 0 R>>" % self._add(
            pdfs.stream(content, b"/Subtype/Form/Filter/FlateDecode" + box + resources)
        )

    def _list(self, number, holder, key):
        before = self.chance.random() < 0.3
        self._replace(
            key + rb" \[[^]]*",
            lambda text: text.replace(b"[", b"[ %d 0 R" % number) if before else text + b" %d 0 R " % number,
            holder,
        )

    def comment(self):
        rect = self.chance.choice([b"400 300 500 360", b"400 300 420 320", b"400 300 401 301", b"400 300 400 300"])
        settings = b"".join(self.chance.sample(SETTINGS, 7)) + (self._look() if self.chance.random() < 0.5 else b"")
        self._list(
            self._add(b"<</Subtype/%b/Rect[%b]%b>>" % (self.chance.choice(SUBTYPES), rect, settings)),
            self.page,
            b"/Annots",
        )

    def fill(self):
        self._replace(rb"/AP <<[^>]*>>", lambda _: self._look(), self.memo)

    def add_signature_field(self):
        name = self.chance.choice([b"new", b"new", b"price\\0", b"price.", b"party.name", b"\xef\xbb\xbfprice", b""])
        more = self.chance.choice([self._look, lambda: b"/V(900)", lambda: b"/MK<</BG[0]>>/BS<</W 99>>", lambda: b""])()
        rect = self.chance.choice([b"0 0 0 0", b"0 700 600 700"])
        number = self._add(b"<</Subtype/Widget/FT/Sig/F 4/T(%b)/Rect[%b]%b>>" % (name, rect, more))
        self._list(number, self.page, b"/Annots")
        self._list(number, self.form, b"/Fields")


class PageForger(Forger):
    """Adds a page from the template, with a twist in one of the objects that this takes."""

    def __init__(self, signed, chance, index):
        super().__init__(signed, chance)
        honest = Forger(pdfs.edited(signed, lambda pdf: spawn(pdf, index)), chance)
        self.texts = {number: text for number, text in honest.texts.items() if self.texts.get(number) != text}
        self.new = honest.new

    def update(self):
        self.objects, self.trailer = dict(self.texts), b""
        self.chance.choice([self.add_entry, self.add_entry, self.respell, self.add_member, self.make_indirect])()
        return pdfs.appended(self.signed, self.objects, extra=self.trailer)


def with_damaged_part(signed, chance):
    """Lists a stamp before the fields. One part of what it draws with is changed at random."""

    def stamp(pdf):
        name = chance.choice([*materials.SOUND])
        look = materials.damaged(pdf, name, *chance.choice(materials.damages(name)))
        comment = pdf.make_indirect(pdfs.parse("<</Subtype/Stamp/F 4/Rect[400 300 420 320]>>"))
        comment.AP, pdf.pages[0].Annots = pikepdf.Dictionary(N=look), [comment, *pdf.pages[0].Annots]

    return pdfs.edited(signed, stamp)
