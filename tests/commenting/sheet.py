"""A sheet with every kind of comment."""

from support import pdfs

WORDS = (
    b"BT /F 12 Tf 14 TL 40 560 Td (The buyer pays the whole) Tj (price on deliv-) ' (ery. Under, wavy, struck.) ' ET"
)
NOTES = """
author = "Lena"
comment = [
{name="mark", type="highlight", anchor={text="whole price on delivery."}, text="Too soon"},
{name="under", type="underline", anchor={text="Under"}},
{name="wavy", type="squiggly", anchor={text="wavy"}},
{name="struck", type="strike-out", anchor={text="struck"}},
{name="caret", type="caret", anchor={text="buyer"}},
{name="note", box=[250,550,274,574], text="A note", popup=[300,500,400,570]},
{name="help", box=[290,550,314,574], icon="help"},
{name="file", type="attachment", box=[330,550,354,574], file="terms.txt", icon="paperclip"},
{name="free", type="free-text", box=[120,440,300,500], text="Zażółć Ελλάδα שלום 日本語 (and) more", fill="#ffc", callout=[[40,430],[80,470],[120,470]], endings=["open-arrow"]},
{name="stamp", type="stamp", box=[340,450,520,495], icon="NotApproved", opacity=0.6},
{name="line", type="line", points=[[40,360],[220,360]], leader=25, leader_extension=5, caption="inline", text="63 mm", endings=["closed-arrow","closed-arrow"], fill="#00f"},
{name="slant", type="line", points=[[420,400],[260,350]], caption="top", text="slope", endings=["circle","slash"], dashes=[4,3], width=2},
{name="square", type="square", box=[40,250,140,320], width=4, fill="#cfc", border="beveled"},
{name="circle", type="circle", box=[170,250,290,320], cloudy=1, color="#06c"},
{name="polygon", type="polygon", points=[[330,250],[430,250],[380,320]], cloudy=2, fill="#fdd"},
{name="polyline", type="polyline", points=[[40,150],[90,210],[140,150],[190,210]], endings=["diamond","square"]},
{name="ink", type="ink", strokes=[[[230,150],[250,200],[280,160],[320,205]],[[330,160]]], width=3},
{name="reply", reply_to="mark", text="Agreed"},
{name="state", reply_to="mark", state="accepted", author="Omar"},
]
"""  # noqa: E501
_TURNS = {0: b"", 90: b"0 1 -1 0 600 0 cm ", 180: b"-1 0 0 -1 600 600 cm ", 270: b"0 -1 1 0 0 600 cm "}


def paper(rotation=0, **options):
    """Its words are upright as it is displayed."""
    return pdfs.blank(1, _TURNS[rotation] + WORDS, {"Rotate": rotation, "MediaBox": [0, 0, 600, 600]}, **options)


def notes():
    pdfs.stored("notes/terms.txt", "Net 30")
    return pdfs.stored("notes/notes.toml", NOTES)
