"""Where each plain part of a `Comment` stands in an annotation's dictionary (12.5.2, 12.5.4, 12.5.6)."""

from typing import Literal, NamedTuple


class Entry(NamedTuple):
    """`sizes` are the lengths that a list of numbers may have, and `step` is what its length must be a multiple of."""

    keys: tuple[str, ...]
    kind: Literal["text", "name", "names", "number", "integer", "boolean", "numbers", "strokes"]
    sizes: tuple[int, ...] = ()
    step: int = 1

    def fits(self, length: int) -> bool:
        return length in self.sizes if self.sizes else length % self.step == 0


_COLOUR = (0, 1, 3, 4)
ENTRIES = {
    "subtype": Entry(("/Subtype",), "name"),
    "rect": Entry(("/Rect",), "numbers", (4,)),
    "name": Entry(("/NM",), "text"),
    "author": Entry(("/T",), "text"),
    "contents": Entry(("/Contents",), "text"),
    "subject": Entry(("/Subj",), "text"),
    "created": Entry(("/CreationDate",), "text"),
    "modified": Entry(("/M",), "text"),
    "color": Entry(("/C",), "numbers", _COLOUR),
    "interior_color": Entry(("/IC",), "numbers", _COLOUR),
    "opacity": Entry(("/CA",), "number"),
    "flags": Entry(("/F",), "integer"),
    "border_width": Entry(("/BS", "/W"), "number"),
    "border_style": Entry(("/BS", "/S"), "name"),
    "dashes": Entry(("/BS", "/D"), "numbers"),
    "border_effect": Entry(("/BE", "/S"), "name"),
    "border_intensity": Entry(("/BE", "/I"), "number"),
    "quad_points": Entry(("/QuadPoints",), "numbers", step=8),
    "line": Entry(("/L",), "numbers", (4,)),
    "line_endings": Entry(("/LE",), "names"),
    "leader_length": Entry(("/LL",), "number"),
    "leader_extension": Entry(("/LLE",), "number"),
    "leader_offset": Entry(("/LLO",), "number"),
    "caption": Entry(("/Cap",), "boolean"),
    "caption_position": Entry(("/CP",), "name"),
    "caption_offset": Entry(("/CO",), "numbers", (2,)),
    "vertices": Entry(("/Vertices",), "numbers", step=2),
    "ink_list": Entry(("/InkList",), "strokes", step=2),
    "callout": Entry(("/CL",), "numbers", (4, 6)),
    "intent": Entry(("/IT",), "name"),
    "default_appearance": Entry(("/DA",), "text"),
    "alignment": Entry(("/Q",), "integer"),
    "fringe": Entry(("/RD",), "numbers", (4,)),
    "symbol": Entry(("/Sy",), "name"),
    "icon": Entry(("/Name",), "name"),
    "open": Entry(("/Open",), "boolean"),
    "popup_rect": Entry(("/Popup", "/Rect"), "numbers", (4,)),
    "popup_open": Entry(("/Popup", "/Open"), "boolean"),
    "reply_type": Entry(("/RT",), "name"),
    "state": Entry(("/State",), "text"),
    "state_model": Entry(("/StateModel",), "text"),
}
