"""A copy of a page that draws the template's content through one form XObject (8.10), and nothing else."""

from pikepdf import Name, Stream

from sigkit.audit.step import Step
from sigkit.pdf.draw.materials import DEFAULT_SPACES
from sigkit.pdf.file.grammar import Rejected, operations
from sigkit.pdf.file.objects import FAR, Ref, Value, entries, entry, items, number, rectangle
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.pdf.file.syntax import names_in

_PLAIN_FORM = {"/Type", "/Subtype", "/FormType", "/Name", "/BBox", "/Matrix", "/Resources", "/Length", "/Filter"}
_IDENTITY = [1, 0, 0, 1, 0, 0]
_OPENED_BY = {b"Q": (b"q",), b"EMC": (b"BMC", b"BDC"), b"ET": (b"BT",)}
_LONGEST_CALL = 200


def wraps_template(step: Step, template: Ref, copy: Ref) -> bool:
    old, new = step.old, step.new
    offered, resources = new.pages.inherited(copy, "/Resources"), old.pages.inherited(template, "/Resources")
    forms = entries(entry(offered, "/XObject"))
    if len(forms) != 1 or not entries(offered).keys() <= {"/XObject", "/ProcSet"}:
        return False
    [(name, form)] = forms.items()
    call, content = _content(new, copy), _content(old, template)
    calls = ([name.encode(errors="replace"), b"Do"], [b"q", name.encode(errors="replace"), b"Do", b"Q"])
    return (
        call is not None
        and content is not None
        and len(call) < _LONGEST_CALL
        and name[1:].isascii()
        and name[1:].isalnum()
        and b"\v" not in call
        and call.split() in calls
        and _is_plain_form(form, old.pages.inherited(template, "/MediaBox"))
        and new.decoder.plain_data(form) == content
        and name not in names_in(content)
        and step.compare.same(resources, entry(form, "/Resources"), drawn=True)
        and _draws_alike_anywhere(resources)
        and old.decoder.may_interpret(len(content))
        and _is_balanced(content)
    )


def _content(snapshot: Snapshot, page: Ref) -> bytes | None:
    contents = entry(snapshot.nodes[page], "/Contents")
    stream, *others = items(contents) or [contents]
    is_plain = isinstance(stream, Stream) and not others and not snapshot.guessed_end(stream)
    return snapshot.decoder.plain_data(stream) if is_plain else None


def _is_plain_form(form: Value, media: Value) -> bool:
    """It neither moves nor clips anything on the page."""
    if not isinstance(form, Stream) or not {key for key, _ in form.items()} == entries(form).keys() <= _PLAIN_FORM:
        return False
    corners, page = items(entry(form, "/BBox")), rectangle(media)
    box = rectangle(entry(form, "/BBox"))
    if box is None or page is None or [*map(number, corners)] != [*box] or max(map(abs, box)) > FAR:
        return False
    return (
        (entry(form, "/Subtype") == Name.Form and not form.Subtype.is_indirect)
        and entry(form, "/Type") in (None, Name.XObject)
        and ("/FormType" not in form or (type(entry(form, "/FormType")) is int and form.FormType == 1))
        and ("/Matrix" not in form or [*map(number, items(form.Matrix))] == _IDENTITY)
        and (box[0] <= page[0] and box[1] <= page[1] and box[2] >= page[2] and box[3] >= page[3])
    )


def _draws_alike_anywhere(resources: Value) -> bool:
    """Patterns, masks, blending and default colours depend on what holds them. Forms and glyphs use the page."""

    def members(kind: str) -> list[Value]:
        return list(entries(entry(resources, kind)).values())

    return (
        not members("/Pattern")
        and DEFAULT_SPACES.isdisjoint(entries(entry(resources, "/ColorSpace")))
        and all(entry(member, "/Subtype") == Name.Image for member in members("/XObject"))
        and all(entry(font, "/Subtype") != Name.Type3 for font in members("/Font"))
        and all(entry(state, "/BM") in (None, Name.Normal) for state in members("/ExtGState"))
        and all(entry(state, "/SMask") in (None, Name("/None")) for state in members("/ExtGState"))
    )


def _is_balanced(content: bytes) -> bool:
    """What is left open, or closed too often, reaches further on a page than in a form."""
    opened: list[bytes] = []
    try:
        for operator, _ in operations(content):
            if operator in (b"q", b"BMC", b"BDC", b"BT"):
                opened.append(operator)
            elif operator == b"BI" or (
                operator in _OPENED_BY and not (opened and opened.pop() in _OPENED_BY[operator])
            ):
                return False
    except Rejected:
        return False
    return not opened
