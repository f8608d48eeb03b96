"""A hybrid XFA form in the manner of a tax office's."""

from xml.etree import ElementTree

from pikepdf import Array, Dictionary, Name, String

from support import pdfs

CHECK = '<field name="{}"><ui><checkButton/></ui><items>{}</items></field>'
TEMPLATE = f"""<template xmlns="http://www.xfa.org/schema/xfa-template/3.3/"><?designer keep?><subform name="top">
<subform name="Page1"><bind match="none"/><field name="price"/><field name="memo"/>
<field name="row"><value><text>first</text></value></field><field name="row"/>
<field name="loose"><bind match="none"/></field><field name="odd"><bind match="dataRef" ref="$..x"/></field>
<field name="town"><bind match="dataRef" ref="$record.address.city"/></field>
<field name="id"><bind match="global"/></field>
<field name="sum"><ui><numericEdit/></ui></field>
<field name="day"><ui><dateTimeEdit/></ui><format><picture>date{{MM/DD/YYYY}}</picture></format></field>
<field name="land"><ui><choiceList/></ui><items><text>Peru</text></items><items save="1"><text>PE</text></items></field>
{CHECK.format("tick", "<text>Y</text><text>N</text>")}
<exclGroup name="size">{CHECK.format("a", "<text>S</text>")}{CHECK.format("b", "<text>L</text>")}</exclGroup>
</subform><subform><field name="id"><bind match="global"/></field>
<subform name="inner"><field name="deep"/></subform></subform></subform></template>"""
DATASETS = (
    '<xfa:datasets xmlns:xfa="http://www.xfa.org/schema/xfa-data/1.0/"><xfa:data>'
    "<top><price>100</price><memo/><spare>1</spare></top></xfa:data></xfa:datasets>"
)
FIRST, LAST = '<xdp:xdp xmlns:xdp="http://ns.adobe.com/xdp/">', "</xdp:xdp>"
PAGE = "top[0].Page1[0]."
PRICE, MEMO = f"{PAGE}price[0]", f"{PAGE}memo[0]"
TEXTS = ["price[0]", "memo[0]", "row[0]", "row[1]", "loose[0]", "odd[0]", "town[0]", "id[0]", "sum[0]", "day[0]"]


def hybrid(*, single=False, datasets=DATASETS):
    """Signing the field `approval` locks the price."""
    with pdfs.opened(pdfs.blank()) as pdf:
        widgets = []

        def node(title, kids, **entries):
            made = pdf.make_indirect(Dictionary(T=String(title), Kids=Array(kids), **entries))
            for kid in kids:
                kid.Parent = made
            return made

        def widget(state=None, **entries):
            box = [50, 750 - 30 * len(widgets), 250, 770 - 30 * len(widgets)]
            if state:
                looks = {key: pdf.make_stream(b"", Subtype=Name.Form, BBox=[0, 0, 9, 9]) for key in (state, "/Off")}
                entries |= {"AP": Dictionary(N=Dictionary(looks)), "AS": Name.Off}
            widgets.append(
                pdf.make_indirect(Dictionary(Type=Name.Annot, Subtype=Name.Widget, Rect=box, F=4, **entries))
            )
            return widgets[-1]

        def text(title):
            return widget(T=String(title), FT=Name.Tx, DA=String("/Helv 10 Tf 0 g"))

        page = [*map(text, TEXTS), widget("/1", T="tick[0]", FT=Name.Btn)]
        page += [node("size[0]", [widget("/0"), widget("/1")], FT=Name.Btn, Ff=1 << 15)]
        page += [widget(T="land[0]", FT=Name.Ch, Ff=1 << 17, Opt=["Peru"])]
        page[0].V = String("100")
        rest = node("#subform[1]", [text("id[0]"), node("inner[0]", [text("deep[0]")])])
        signature = widget(T="approval", FT=Name.Sig)
        signature.Lock = pdf.make_indirect(Dictionary(Action=Name.Include, Fields=[PRICE]))
        pdf.pages[0].Annots = Array(widgets)
        fields = [node("top[0]", [node("Page1[0]", page), rest]), signature]
        fonts = Dictionary(Font=Dictionary(Helv=pdfs.standard_font(pdf)))
        pdf.Root.AcroForm = pdf.make_indirect(Dictionary(Fields=fields, DR=fonts, DA=String("/Helv 10 Tf 0 g")))
        packets = {"preamble": FIRST, "template": TEMPLATE, "datasets": datasets, "postamble": LAST}
        parts = [own for key, xml in packets.items() if xml for own in (String(key), pdf.make_stream(xml.encode()))]
        pdf.Root.AcroForm.XFA = pdf.make_stream("".join(packets.values()).encode()) if single else Array(parts)
        return pdfs.saved(pdf)


def streams(pdf):
    xfa = pdf.Root.AcroForm.XFA
    return list(xfa)[1::2] if isinstance(xfa, Array) else [xfa]


def record(data):
    """The data, as another reader finds it."""
    with pdfs.opened(data) as pdf:
        return ElementTree.fromstring(b"".join(own.read_bytes() for own in streams(pdf))).find("{*}datasets/{*}data/*")


def replacing(old, new):
    def edit(pdf):
        stream = next(own for own in streams(pdf) if old.encode() in own.read_bytes())
        stream.write(stream.read_bytes().replace(old.encode(), new.encode(), 1))

    return edit
