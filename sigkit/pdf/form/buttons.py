"""The states of check boxes and radio buttons (ISO 32000-1 12.7.4.2)."""

from typing import NamedTuple

from pikepdf import Name

from sigkit.pdf.file.objects import Ref, Value, entries, entry, name_of, text_of
from sigkit.pdf.form.fields import OFF, Form, FormField, state_text

_USUAL_STATE = "Yes"


class Button(NamedTuple):
    widget: Ref
    key: str  # of its on state, slash included
    export: str

    @property
    def state(self) -> str:
        return state_text(self.key)


def buttons_of(form: Form, field: FormField) -> list[Button]:
    """One for each widget. Where no appearance names the on state, other entries do, or else its position."""
    options, is_radio = form.options(field), form.type_of(field) == "radio"
    buttons = []
    for index, ref in enumerate(field.widgets):
        widget = form.nodes[ref]
        hints = [*entries(entry(widget, "/AP", "/D")), _key(entry(widget, "/AS"))]
        if not is_radio and not form.states(field):
            hints += (_key(form.get(field, key)) for key in ("/V", "/DV"))
        hinted = next((key for key in hints if key not in ("/", f"/{OFF}")), None)
        key = form.on_state(ref) or hinted or f"/{index if is_radio or len(options) > 1 else _USUAL_STATE}"
        buttons.append(Button(ref, key, options[index][0] if index < len(options) else state_text(key)))
    return buttons


def group_of(form: Form, field: FormField) -> list[Button]:
    """Fields that share a name are one group, as macOS Preview saves radio buttons. The field's own come first."""
    others = (
        other for other in form.named(field.name) if other != field and form.type_of(other) in ("checkbox", "radio")
    )
    return [button for member in (field, *others) for button in buttons_of(form, member)]


def present_button(form: Form, field: FormField) -> Button | None:
    """The one that the field's value names, by its state or, as some producers have it, by its export value."""
    state, group = text_of(form.get(field, "/V")), group_of(form, field)
    named = [button for button in group if button.state == state]
    named = named or [button for button in group if button.export == state != OFF]
    is_on = (button for button in named if name_of(entry(form.nodes[button.widget], "/AS")) == button.state)
    return next(is_on, named[0] if named else None)


def _key(value: Value) -> str:
    return f"/{(name_of(value) if isinstance(value, Name) else text_of(value)) or ''}"
