"""What a comment needs before it is written."""

from collections.abc import Iterator
from dataclasses import fields

from sigkit.basics.inputs import valid_text
from sigkit.errors import InputError
from sigkit.pdf.comments.boxes import inner_rect
from sigkit.rules.comments import ENDINGS, FLAGS, STATES, TEXT_MARKUP, WRITABLE, Comment
from sigkit.rules.findings import Finding
from sigkit.rules.words import listed, quoted

_FARTHEST = 100_000
_LONGEST_TEXT = 32_000
_LONGEST_NAME = 127  # Annex C
_COUNTS = {"rect": (4,), "line": (4,), "fringe": (4,), "popup_rect": (4,), "callout": (4, 6), "caption_offset": (2,)}
_COUNTS_OF_COLOURS = dict.fromkeys(("color", "interior_color"), (0, 1, 3, 4))
_RANGES = dict.fromkeys(("opacity", "color", "interior_color"), (0, 1)) | {"border_intensity": (0, 2)}
_RANGES |= dict.fromkeys(("border_width", "dashes", "leader_extension", "leader_offset"), (0, 1000))
_RANGES |= {"flags": (0, 0xFFFF), "alignment": (0, 2), "fringe": (0, _FARTHEST)}
_WORDS = {"border_style": tuple("SDBIU"), "border_effect": ("S", "C"), "caption_position": ("Inline", "Top")}
_WORDS |= {"reply_type": ("R", "Group"), "symbol": ("P", "None"), "line_endings": ENDINGS, "state_model": (*STATES,)}
_UNSEEN = FLAGS["invisible"] | FLAGS["hidden"] | FLAGS["no-view"] | FLAGS["toggle-no-view"]


def check_values(comment: Comment) -> None:
    for key in (field.name for field in fields(comment)):
        if (value := getattr(comment, key)) is not None:
            _check_value(key, value)
    if comment.dashes and max(comment.dashes) < 0.01:
        raise InputError("dashes cannot all be 0.")
    for word in (comment.icon, comment.intent):
        if word is not None and not (word.isprintable() and 0 < len(word.encode()) <= _LONGEST_NAME):
            raise InputError(f"{quoted(word)} must be one short line of text.")


def _check_value(key: str, value: object) -> None:
    said, (least, most) = key.replace("_", " "), _RANGES.get(key, (-_FARTHEST, _FARTHEST))
    counts = _COUNTS.get(key) or _COUNTS_OF_COLOURS.get(key)
    if isinstance(value, tuple):
        if counts and len(value) not in counts:
            raise InputError(f"{said} must be {listed(counts, 'or')} numbers.")
        for part in value:
            _check_value(key, part)
    elif isinstance(value, str):
        if len(valid_text(value, said)) > _LONGEST_TEXT:
            raise InputError(f"{said} is longer than the limit of {_LONGEST_TEXT:,} characters.")
        if value not in _WORDS.get(key, (value,)):
            raise InputError(f"{said} is {quoted(value)}, but must be {listed(_WORDS[key], 'or')}.")
    elif isinstance(value, int | float) and not least <= value <= most:
        raise InputError(f"{said} must be from {least:,} to {most:,}.")


def check_drawable(comment: Comment) -> None:
    kind, box = comment.subtype, inner_rect(comment)
    if kind not in WRITABLE:
        raise InputError(f"sigkit does not write comments of the kind {quoted(kind or '')}.")
    lacks: object
    if kind == "Line":
        lacks = not comment.line and "two points"
    elif kind in ("Polygon", "PolyLine"):
        lacks = (len(points := comment.vertices or ()) < 4 or len(points) % 2) and "two points or more"
    elif kind == "Ink":
        lacks = any(not path or len(path) % 2 for path in comment.ink_list or [()]) and "strokes of whole points"
    elif kind in TEXT_MARKUP:
        lacks = (not comment.quad_points or len(comment.quad_points) % 8) and "an anchor, a box or whole quadrilaterals"
    else:
        lacks = min(box[2] - box[0], box[3] - box[1]) < 0.1 and "a box with a width and a height, or an anchor"
    if lacks:
        raise InputError(f"it needs {lacks}.")


def check_state(comment: Comment) -> None:
    if comment.state is None:
        return
    if comment.subtype != "Text" or not comment.in_reply_to:
        raise InputError("a state belongs in a note that replies to another comment.")
    if comment.state not in (states := STATES.get(comment.state_model or "", STATES["Review"])):
        raise InputError(f"state is {quoted(comment.state)}, but must be {listed(states, 'or')}.")


def archive_faults(given: Comment, part: int | None) -> Iterator[Finding]:
    faults = {
        "a comment that is hidden or not printed": given.flags is not None
        and (given.flags & _UNSEEN or not given.flags & FLAGS["print"]),
        "opacity": part == 1 and given.opacity not in (None, 1),
        "an unchecked attachment": part != 3 and given.attachment is not None,
    }
    for fault, is_found in faults.items():
        if part and is_found:
            yield Finding("comment.pdfa", "error", f"The document is PDF/A-{part}, which does not allow {fault}.")


def lock_faults(old: Comment, changed: set[str] | None) -> Iterator[Finding]:
    """Table 165. `changed` is None for deleting. The flags themselves can always be set."""
    flags = old.flags or 0
    is_held = flags & FLAGS["locked"] and (changed is None or changed - {"contents", "flags", "modified"})
    if is_held or (flags & FLAGS["locked-contents"] and "contents" in (changed or ())):
        message = f"The comment {quoted(old.name or '')} is locked. Change its flags first."
        yield Finding("comment.locked", "error", message)
