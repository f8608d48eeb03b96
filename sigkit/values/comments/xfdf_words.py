"""XFDF's words (ISO 19444-1) for the parts of a comment."""

from sigkit.rules import comments

TEXTS = {
    "name": "name",
    "title": "author",
    "subject": "subject",
    "creationdate": "created",
    "date": "modified",
    "intent": "intent",
    "icon": "icon",
    "inreplyto": "in_reply_to",
    "state": "state",
    "statemodel": "state_model",
    "file": "attachment_name",
}
NUMBERS = {
    "opacity": "opacity",
    "width": "border_width",
    "intensity": "border_intensity",
    "leaderLength": "leader_length",
    "leaderExtend": "leader_extension",
    "leader-offset": "leader_offset",
}
LISTS = {"rect": "rect", "dashes": "dashes", "coords": "quad_points", "callout": "callout", "fringe": "fringe"}
COLOURS = {"color": "color", "interior-color": "interior_color"}
YES_OR_NO = {"yes": True, "no": False, "true": True, "false": False}
# The first word for a value is the one that is written.
CHOICES: dict[str, tuple[str, dict[str, object]]] = {
    "caption": ("caption", {**YES_OR_NO}),
    "open": ("open", {**YES_OR_NO}),
    "caption-style": ("caption_position", {"Inline": "Inline", "Top": "Top"}),
    "justification": ("alignment", {"left": 0, "centered": 1, "right": 2, "center": 1, "0": 0, "1": 1, "2": 2}),
    "symbol": ("symbol", {"none": "None", "paragraph": "P", "p": "P"}),
    "replyType": ("reply_type", {"reply": "R", "group": "Group", "r": "R"}),
    "style": (
        "border_style",
        {"solid": "S", "dash": "D", "bevelled": "B", "inset": "I", "underline": "U"}
        | {"cloudy": "S", "dashed": "D", "beveled": "B"},
    ),
}
FLAGS = {name.replace("-", ""): bit for name, bit in comments.FLAGS.items()}
