"""What a button does: reads, writes and describes actions (ISO 32000-1 12.6 and 12.7.5). None is ever carried out."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from pikepdf import Array, Dictionary, Name, String

from sigkit.pdf.file.objects import DIRECT, Ref, Value, entries, entry, integer, items, name_of, ref_of, text_of
from sigkit.pdf.form.fields import Form, FormField
from sigkit.rules.words import composed, listed, quoted, sentence

KINDS = {"reset": "ResetForm", "submit": "SubmitForm", "import": "ImportData"}
FORMATS = {"pdf": 1 << 8, "xfdf": 1 << 5, "html": 1 << 2, "fdf": 0}  # Table 237. The first that is set counts.
_DATA = ("fdf", "xfdf", "html")
# Table 237: each flag's bit, the formats that it applies to, and its meaning.
SUBMIT_FLAGS = {
    "include_empty": (1 << 1, _DATA, "empty fields too"),
    "get": (1 << 3, ("html", "pdf"), "by a GET request"),
    "coordinates": (1 << 4, ("html",), "with the place of the click"),
    "include_updates": (1 << 6, ("fdf",), "with all that was added to the file"),
    "include_comments": (1 << 7, ("fdf",), "with the comments"),
    "standard_dates": (1 << 9, _DATA, "with dates in the standard format"),
    "only_own_comments": (1 << 10, ("fdf",), "without the comments of others"),
    "omit_file_name": (1 << 11, ("fdf",), "without the file's name"),
    "embed_form": (1 << 13, ("fdf",), "with the whole document"),
}
_EXCLUDE = 1
_MOST_ACTIONS = 50
_CLICK = "when clicked"
_EVENTS = {
    "/E": "when the pointer enters", "/X": "when the pointer leaves", "/D": "when pressed", "/U": "when released",
    "/Fo": "when it gets the focus", "/Bl": "when it loses the focus", "/PO": "when its page opens",
    "/PC": "when its page closes", "/PV": "when its page comes into view", "/PI": "when its page goes out of view",
    "/K": "when typed into", "/F": "when its value is shown", "/V": "when its value changes",
    "/C": "when the form is recalculated",
}  # fmt: skip
_OTHERS = {
    "GoTo": "goes to a place in the document", "GoToE": "opens an attached document", "Hide": "hides or shows fields",
    "SetOCGState": "hides or shows layers", "Sound": "plays a sound", "Movie": "plays a movie",
    "Rendition": "plays media, and may run a script",
}  # fmt: skip


@dataclass(frozen=True)
class FormAction:
    """`target` is the address or the file. Without `fields`, it is about all of them."""

    kind: str
    target: str = ""
    format: str | None = None
    fields: tuple[str, ...] | None = None
    excludes: bool = False
    flags: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.kind == "import":
            return f"fills the form from the file {quoted(self.target)}"
        if self.kind == "reset":
            return f"resets {self._scope}"
        what = "the whole document" if self.format == "pdf" else self._scope
        how = f" ({', '.join(SUBMIT_FLAGS[flag][2] for flag in self.flags)})" if self.flags else ""
        return f"sends {what} as {str(self.format).upper()} to {_address(self.target)}{how}"

    @property
    def _scope(self) -> str:
        if self.fields is None:
            return "all fields"
        names = listed(map(quoted, self.fields))
        return f"all fields but {names}" if self.excludes else names if self.fields else "no field"

    def dictionary(self) -> Dictionary:
        action = Dictionary(S=Name(f"/{KINDS[self.kind]}"))
        if self.kind == "import":
            action.F = Dictionary(Type=Name.Filespec, F=String(self.target), UF=String(self.target))
            return action
        if self.kind == "submit":
            action.F = Dictionary(FS=Name.URL, F=String(self.target))
        if self.fields is not None:
            action.Fields = Array(map(String, self.fields))
        bits = sum(SUBMIT_FLAGS[flag][0] for flag in self.flags)
        action.Flags = bits | FORMATS[self.format or "fdf"] | _EXCLUDE * self.excludes
        return action


def describe_actions(form: Form, field: FormField) -> list[str]:
    """A sentence for each thing that a viewer would do for the field."""
    found = list(islice(_actions(form, field), _MOST_ACTIONS + 1))
    told = (sentence(f"{event}, it {_deed(form, action)}") for event, action in found[:_MOST_ACTIONS])
    more = [f"It has more than {_MOST_ACTIONS} actions, and the rest are not listed."]
    return [*dict.fromkeys(told), *more * (len(found) > _MOST_ACTIONS)]


def sole_action(form: Form, field: FormField) -> FormAction | None:
    """None unless a click on any of its widgets does this one thing, and nothing else happens."""
    found = list(islice(_actions(form, field), len(field.widgets) + 1))
    clicks = {_read(form, entry(form.nodes[ref], "/A")) for ref in field.widgets}
    return clicks.pop() if len(clicks) == 1 and len(found) == len(field.widgets) else None


def _actions(form: Form, field: FormField) -> Iterator[tuple[str, Value]]:
    for ref in dict.fromkeys((*field.widgets, *reversed(field.chain))):
        node = form.nodes[ref]
        others = ((_EVENTS.get(key, "on some event"), first) for key, first in entries(entry(node, "/AA")).items())
        for event, first in ((_CLICK, entry(node, "/A")), *others):
            yield from ((event, action) for action in _chain(first))


def _chain(first: Value) -> Iterator[Value]:
    """Next is one action or an array of them, and may lead in a circle (Table 193)."""
    due, seen = [first], set[Ref]()
    while due:
        if isinstance(action := due.pop(), Dictionary) and ref_of(action) not in seen:
            seen |= {ref_of(action)} - {DIRECT}
            yield action
            due += reversed(items(following := entry(action, "/Next")) or [following])


def _read(form: Form, action: Value) -> FormAction | None:
    kind = next((kind for kind, name in KINDS.items() if name == name_of(entry(action, "/S"))), None)
    target, bits = _file(entry(action, "/F")), integer(entry(action, "/Flags"))
    if kind in (None, "import"):
        return FormAction(kind, target) if kind else None
    named, excludes = entry(action, "/Fields"), bool(bits & _EXCLUDE)
    fields = tuple(sorted({_name(form, member) for member in items(named)})) if isinstance(named, Array) else None
    if excludes and not fields:
        fields, excludes = None, False
    if kind == "reset":
        return FormAction(kind, fields=fields, excludes=excludes)
    format_ = next(name for name, bit in FORMATS.items() if bits & bit == bit)
    flags = tuple(name for name, (bit, formats, _) in SUBMIT_FLAGS.items() if bits & bit and format_ in formats)
    if format_ == "pdf":
        fields, excludes = None, False
    return FormAction("submit", target, format_, fields, excludes, flags)


def _name(form: Form, member: Value) -> str:
    if (text := text_of(member)) is not None:
        return composed(text)
    titles, ref = [], ref_of(member) if ref_of(member) in form.parents else None
    while ref is not None:
        titles.append(text_of(entry(form.nodes[ref], "/T")))
        ref = form.parents[ref]
    return composed(".".join(filter(None, reversed(titles)))) or "?"


def _file(specification: Value) -> str:
    """Viewers differ on which of several names they take (Table 44), so all are told."""
    names = (specification, *(entry(specification, key) for key in ("/F", "/UF", "/DOS", "/Mac", "/Unix")))
    return " or ".join(dict.fromkeys(filter(None, map(text_of, names))))


def _address(text: str) -> str:
    """In full, as the host may stand far behind a long user name."""
    return f'"{text}"' if text else "an address that it does not name"


def _deed(form: Form, action: Value) -> str:
    kind = name_of(entry(action, "/S")) or ""
    if known := _read(form, action):
        return str(known)
    if kind == "URI":
        return f"opens {_address(text_of(entry(action, '/URI')) or '')}"
    if kind == "Launch":
        programs = filter(None, (_file(entry(action, "/F")), _file(entry(action, "/Win"))))
        return f"starts or opens {listed(map(quoted, programs), 'or')} on the computer"
    if kind == "GoToR":
        return f"opens the document {_address(_file(entry(action, '/F')))}"
    if kind == "JavaScript":
        script = " ".join((text_of(entry(action, "/JS")) or "").split())
        return f"runs a script, which may change values or send data anywhere{f': {quoted(script)}' if script else ''}"
    if kind == "Named":
        return f"runs the viewer's command {quoted(text_of(entry(action, '/N')) or '')}"
    return _OTHERS.get(kind, f"does something of the kind {quoted(kind)}")
