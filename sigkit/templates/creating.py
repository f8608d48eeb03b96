"""Creates the fields that a template describes (ISO 32000-1 12.7.4)."""

from pikepdf import Array, Dictionary, Name, String

from sigkit.basics.inputs import choose, parse_colour
from sigkit.errors import InputError
from sigkit.pdf.draw.canvas import BLACK, Colour
from sigkit.pdf.draw.embedding import typing_font
from sigkit.pdf.draw.widgets import OWN_FONT, FieldPainter, TextStyle, default_style_string
from sigkit.pdf.file.objects import entry, ref_of
from sigkit.pdf.form.building import FormBuilder
from sigkit.pdf.form.fields import OFF, Flag, Form, FormField
from sigkit.pdf.form.pictures import is_picture_field, make_picture_field
from sigkit.pdf.form.values import Unfit, accepted, write_value
from sigkit.rules.changes import Place
from sigkit.rules.rich_text import ALIGNMENTS
from sigkit.rules.words import quoted
from sigkit.templates.buttons import ACTION_KEYS, action_of
from sigkit.templates.model import Field
from sigkit.templates.placing import places_of
from sigkit.templates.typed import add_format, stored_default

BORDER_STYLES = {"solid": "/S", "dashed": "/D", "underline": "/U"}
GENERAL_FLAGS = {"required": Flag.REQUIRED, "read_only": Flag.READ_ONLY, "no_export": Flag.NO_EXPORT}
FLAGS = GENERAL_FLAGS | {
    "multiline": Flag.MULTILINE,
    "comb": Flag.COMB,
    "combo": Flag.COMBO,
    "editable": Flag.EDIT,
    "multi_select": Flag.MULTI_SELECT,
    "rich_text": Flag.RICH_TEXT,
}
OWN_KEYS = {
    "text": ("box", "anchor", "font_size", "align", "multiline", "comb", "max_length", "rich_text"),
    "checkbox": ("box", "anchor", "value"),
    "radio": ("buttons",),
    "choice": ("box", "anchor", "font_size", "align", "options", "combo", "editable", "multi_select"),
    "date": ("box", "anchor", "font_size", "align", "comb", "max_length", "format", "min", "max"),
    "number": ("box", "anchor", "font_size", "align", "format", "min", "max", "sum"),
    "image": ("box", "anchor"),
    "button": ("box", "anchor", "font_size", "caption", *ACTION_KEYS),
}
_STORED_AS = {"date": "text", "number": "text"}
_USUAL_BORDER = "#9aa3b2"
_USUAL_FONT_SIZE = 11.0


def type_of(spec: Field) -> str:
    kind = choose(spec.type, OWN_KEYS, "type")
    for key in {key for keys in OWN_KEYS.values() for key in keys}.difference(OWN_KEYS[kind]):
        if getattr(spec, key) is not None:
            raise InputError(f"{key} does not apply to {'an' if kind == 'image' else 'a'} {kind} field.")
    if kind == "image" and (spec.default is not None or spec.required):
        raise InputError("an image field holds no value, so default and required do not apply.")
    if kind == "button" and (spec.default is not None or spec.required):
        raise InputError("a button holds no value, so default and required do not apply.")
    return kind


def stored_type(kind: str) -> str:
    """What a field of this type is in the file."""
    return _STORED_AS.get(kind, kind)


def type_in_file(form: Form, field: FormField) -> str:
    return "image" if is_picture_field(form, field) else form.type_of(field)


def create_field(builder: FormBuilder, painter: FieldPainter, spec: Field) -> None:
    update, kind = builder.update, type_of(spec)
    places = _places(builder, spec, kind)
    widgets = [_widget(builder, spec, place) for place in places]
    node = widgets[0]
    if kind == "radio" or len(widgets) > 1:
        node = update.add(Dictionary(Kids=Array(widgets)))
        for widget in widgets:
            widget.Parent = node
    field_type = {"text": "Tx", "choice": "Ch"}.get(stored_type(kind), "Btn")
    field = FormField(spec.name, (ref_of(node),), tuple(map(ref_of, widgets)), field_type)
    node.FT = Name(f"/{field.kind}")
    node.Ff = int(_flags(spec, kind))
    if spec.label:
        node.TU = String(spec.label)
    colour = BLACK if spec.color is None else parse_colour(spec.color, "color")
    if kind == "image":
        builder.add_field(spec.name, node)
        make_picture_field(update, field)
        return
    if kind == "button":
        _add_text_entries(builder, spec, node, colour, update.snapshot.pages.geometry(places[0].page).unit)
        builder.add_field(spec.name, node)
        _make_button(builder, painter, spec, field)
        return
    if field.kind == "Btn":
        _add_states(painter, spec, node, widgets, colour)
    else:
        _add_text_entries(builder, spec, node, colour, update.snapshot.pages.geometry(places[0].page).unit)
        for widget in widgets if len(widgets) > 1 else ():  # some viewers look no further than the widget
            widget.DA, widget.Q = node.DA, node.Q
    builder.add_field(spec.name, node)
    add_format(builder, spec, node)
    if spec.rich_text:
        node.DS = String(default_style_string(update.snapshot.form, field))
    try:
        value = accepted(update.snapshot.form, field, stored_default(update.snapshot.form, field, spec))
    except Unfit as error:
        raise InputError(f"default does not fit, as the field {error}.") from None
    if spec.required and spec.read_only and value is None and not spec.sum:
        raise InputError("it is required and read_only and has no default, so nobody could complete it.")
    write_value(update, painter, update.snapshot.form, field, value)
    if value is not None:
        node.DV = node.V


def _make_button(builder: FormBuilder, painter: FieldPainter, spec: Field, field: FormField) -> None:
    update = builder.update
    if (action := action_of(spec)) is None:
        raise InputError("a button needs an action: reset, submit or import.")
    if update.snapshot.pdfa_part:  # ISO 19005-1 6.9, and 6.4.1 of the later parts
        raise InputError("the document is PDF/A, which forbids a button to have an action. Leave the button out.")
    for ref in field.widgets:
        widget = update.edit(ref)
        widget.A, widget.DA = action.dictionary(), update.edit(field.ref).DA
        widget.MK.CA = String(spec.label or spec.name if spec.caption is None else spec.caption)
        painter.draw_caption(update.snapshot.form, field, ref)


def _places(builder: FormBuilder, spec: Field, kind: str) -> list[Place]:
    if kind == "radio" and not spec.buttons:
        raise InputError("a radio field needs buttons, each with a value and a box or an anchor.")
    places = places_of(spec, builder.update.document)
    if len(places) < len(spec.buttons or [spec]):
        raise InputError(f"{'each button' if spec.buttons else 'it'} needs a box or an anchor.")
    return places


def _widget(builder: FormBuilder, spec: Field, place: Place) -> Dictionary:
    widget = builder.add_widget(place.page, place.box, spec.label or spec.name)
    width = 1 if spec.border_width is None else spec.border_width
    if not 0 <= width <= 100:
        raise InputError("border_width must be between 0 and 100.")
    style = BORDER_STYLES[choose(spec.border_style or "solid", BORDER_STYLES, "border_style")]
    unit = builder.update.snapshot.pages.geometry(place.page).unit
    widget.BS = Dictionary(W=0 if spec.border is False else width / unit, S=Name(style))
    if spec.border is not False:
        widget.MK.BC = Array(parse_colour(spec.border if isinstance(spec.border, str) else _USUAL_BORDER, "border"))
    if spec.background is not None:
        widget.MK.BG = Array(parse_colour(spec.background, "background"))
    return widget


def _flags(spec: Field, kind: str) -> Flag:
    flags = Flag(sum(flag for key, flag in FLAGS.items() if getattr(spec, key)))
    if kind == "radio":
        flags |= Flag.RADIO | Flag.NO_TOGGLE_TO_OFF
    if kind in ("image", "button"):
        flags |= Flag.PUSHBUTTON
    if kind == "choice" and spec.combo is None and not spec.multi_select:
        flags |= Flag.COMBO
    faults = {
        "comb needs max_length, and excludes multiline.": spec.comb and (spec.multiline or not spec.max_length),
        "rich_text excludes comb.": spec.rich_text and spec.comb,
        "multi_select needs a list, so it excludes combo.": spec.multi_select and spec.combo,
        "editable needs a combo box.": spec.editable and Flag.COMBO not in flags,
        "a choice field needs options.": kind == "choice" and not spec.options and not spec.editable,
    }
    for fault in filter(faults.get, faults):
        raise InputError(fault)
    return flags


def _add_states(
    painter: FieldPainter, spec: Field, node: Dictionary, widgets: list[Dictionary], colour: Colour
) -> None:
    values = (
        [button.value for button in spec.buttons] if spec.buttons else ["Yes" if spec.value is None else spec.value]
    )
    for value in values:
        if value in ("", OFF) or values.count(value) > 1:
            raise InputError(
                f'{quoted(value)} cannot be a button\'s value: each must be its own, and not empty or "Off".'
            )
    # Table 227: a name has no encoding, so values beyond ASCII go into Opt and the states are numbered.
    numbered = not all(value.isascii() and value.isprintable() and len(value) < 100 for value in values)
    states = [f"/{index if numbered else value}" for index, value in enumerate(values)]
    if not spec.buttons:  # a checkbox is the same in each of its places
        values, states = values * len(widgets), states * len(widgets)
    if numbered:
        node.Opt = Array(map(String, values))
    for widget, state in zip(widgets, states, strict=True):
        painter.draw_button(ref_of(widget), state, is_radio=bool(spec.buttons), colour=colour)


def _add_text_entries(builder: FormBuilder, spec: Field, node: Dictionary, colour: Colour, unit: float) -> None:
    size = _USUAL_FONT_SIZE if spec.font_size is None else spec.font_size
    if not 0 <= size <= 1000:
        raise InputError("font_size must be between 0, which is automatic, and 1000.")
    node.DA = String(str(TextStyle(OWN_FONT, size / unit, colour)))
    node.Q = ALIGNMENTS.index(choose((spec.align or "left").lower().replace("centre", "center"), ALIGNMENTS, "align"))
    if spec.max_length is not None:
        if not 0 < spec.max_length < 1 << 31:
            raise InputError("max_length must be at least 1.")
        node.MaxLen = spec.max_length
    if spec.options:
        node.Opt = Array(
            String(option) if isinstance(option, str) else Array(map(String, option)) for option in spec.options
        )
    form, root = builder.form(), builder.update.snapshot.root
    if entry(form, "/DR", "/Font", OWN_FONT) is None:
        builder.update.edit_path(root, "/AcroForm", "/DR", "/Font")[OWN_FONT] = typing_font(builder.update)
