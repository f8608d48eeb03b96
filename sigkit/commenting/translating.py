"""Puts a note from a TOML file into PDF's terms."""

import os
from collections.abc import Iterable
from dataclasses import replace

from sigkit.basics.inputs import Material, choose, is_path, parse_colour, read_bytes, relative_to
from sigkit.commenting.notes import Note
from sigkit.errors import InputError
from sigkit.pdf.draw.canvas import fill_colour, numbers
from sigkit.rules.comments import ENDINGS, FLAGS, STATES, TEXT_MARKUP, Comment, Numbers, text_style
from sigkit.rules.words import keyword

_KINDS = {"note": "Text", "free-text": "FreeText", "attachment": "FileAttachment", "strike-out": "StrikeOut"}
_KINDS |= {kind.lower(): kind for kind in ["Line", "Square", "Circle", "Polygon", "PolyLine", "Ink", "Caret", "Stamp"]}
_KINDS |= {kind.lower(): kind for kind in TEXT_MARKUP[:3]}
_BORDERS = ("solid", "dashed", "beveled", "inset", "underline")
_ALIGNMENTS = ("left", "center", "right")
_ICONS = {
    "Text": ("Note", "Comment", "Key", "Help", "NewParagraph", "Paragraph", "Insert"),
    "FileAttachment": ("PushPin", "Paperclip", "Graph", "Tag"),
}
_ONLY_FOR = {
    "points": ("Line", "Polygon", "PolyLine"),
    "strokes": ("Ink",),
    "endings": ("Line", "PolyLine", "FreeText"),
    "cloudy": ("Square", "Circle", "Polygon", "FreeText"),
    "fill": ("Square", "Circle", "Polygon", "FreeText", "Line", "PolyLine"),
    "icon": ("Stamp", *_ICONS),
    "paragraph": ("Caret",),
    "file": ("FileAttachment",),
    **dict.fromkeys(("callout", "font_size", "align"), ("FreeText",)),
    **dict.fromkeys(("leader", "leader_extension", "leader_offset", "caption", "caption_offset"), ("Line",)),
}


def translated(note: Note, old: Comment | None, file: Material) -> Comment:
    """All but its place. `old` is the comment that it edits."""
    kind = _KINDS[choose(note.type, _KINDS, "type")] if note.type else old.subtype if old else "Text"
    for key, kinds in _ONLY_FOR.items():
        if getattr(note, key) is not None and kind not in kinds:
            raise InputError(f"{key} does not apply to this type of comment.")
    caption = _word(note.caption, ("Inline", "Top", "None"), "caption")
    comment = Comment(
        subtype=kind,
        name=note.name,
        author=note.author,
        contents=note.text,
        subject=note.subject,
        color=_colour(note.color, "color"),
        interior_color=_colour(note.fill, "fill"),
        opacity=note.opacity,
        flags=None if note.flags is None else sum({FLAGS[choose(flag, FLAGS, "a flag")] for flag in note.flags}),
        border_style=note.border and choose(note.border, _BORDERS, "border")[0].upper(),
        border_effect=None if note.cloudy is None else "C" if note.cloudy else "S",
        border_intensity=note.cloudy,
        line_endings=note.endings and tuple(choose(ending, ENDINGS, "an ending") for ending in note.endings),
        caption=None if caption is None else caption != "None",
        caption_position=None if caption == "None" else caption,
        alignment=None if note.align is None else _ALIGNMENTS.index(choose(note.align, _ALIGNMENTS, "align")),
        symbol=None if note.paragraph is None else "P" if note.paragraph else "None",
        icon=_word(note.icon, _ICONS[kind], "icon") if kind in _ICONS else note.icon,
        open=note.open if kind == "Text" else None,
        popup_open=note.open,
        in_reply_to=note.reply_to,
        reply_type=None if note.group is None else "Group" if note.group else "R",
        state=_word(note.state, (*STATES["Review"], *STATES["Marked"]), "state"),
    )
    if note.file is not None:
        if not is_path(file):
            raise InputError("file is relative to the notes, so give the notes by their path.")
        path = relative_to(file, note.file)
        comment = replace(comment, attachment=read_bytes(path, "attachment"), attachment_name=os.path.basename(path))
    return _as_free_text(comment, note, old) if kind == "FreeText" else comment


def _word(word: str | None, known: Iterable[str], key: str) -> str | None:
    return None if word is None else choose(word, known, key)


def _colour(text: str | None, key: str) -> Numbers | None:
    return None if text is None else () if keyword(text, ["none"]) else parse_colour(text, key)


def _as_free_text(comment: Comment, note: Note, old: Comment | None) -> Comment:
    size, colour = text_style(old.default_appearance if old else None)
    if note.font_size is not None and not 1 <= note.font_size <= 1000:
        raise InputError("font_size must be from 1 to 1,000.")
    style = f"/Helv {numbers(note.font_size or size)} Tf {fill_colour(comment.color or colour)}"
    is_styled = note.font_size or comment.color
    return replace(
        comment, default_appearance=style if is_styled else None, color=comment.interior_color, interior_color=None
    )
