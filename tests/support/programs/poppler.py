"""poppler as GNOME's viewers use it. Runs under the system's Python, and takes requests as pdfjs.mjs does."""

import json
import sys
from pathlib import Path

import gi

gi.require_version("Poppler", "0.18")
from gi.repository import Poppler  # noqa: E402

TYPES = Poppler.FormFieldType


def fields(pdf):
    pages = [pdf.get_page(number) for number in range(pdf.get_n_pages())]
    return [mapping.field for page in pages if page for mapping in page.get_form_field_mapping()]


def value(field):
    if field.get_field_type() == TYPES.CHOICE:
        return str([*filter(field.choice_is_item_selected, range(field.choice_get_n_items()))])
    return str(field.button_get_state()) if field.get_field_type() == TYPES.BUTTON else field.text_get_text() or ""


def values(pdf, _):
    kinds = TYPES.TEXT, TYPES.CHOICE, TYPES.BUTTON
    return [[one.get_name(), value(one)] for one in fields(pdf) if one.get_field_type() in kinds]


def fill(pdf, request):
    field, value = next(one for one in fields(pdf) if one.get_name() == request["name"]), request["value"]
    if field.get_field_type() == TYPES.CHOICE:
        field.choice_select_item([*map(field.choice_get_item, range(field.choice_get_n_items()))].index(value))
    else:
        (field.button_set_state if value is True else field.text_set_text)(value)
    pdf.save(Path(request["output"]).as_uri())


def comment(pdf, request):
    box = Poppler.Rectangle()
    box.x1, box.y1, box.x2, box.y2 = request["rect"]
    note = (Poppler.AnnotText if request["kind"] == "text" else Poppler.AnnotSquare).new(pdf, box)
    note.set_contents("Please check")
    pdf.get_page(0).add_annot(note)
    pdf.save(Path(request["output"]).as_uri())


for line in sys.stdin:
    asked = json.loads(line)
    try:
        action = {"values": values, "fill": fill, "comment": comment}[asked["action"]]
        reply = {"result": action(Poppler.Document.new_from_file(Path(asked["input"]).as_uri()), asked)}
    except Exception as error:
        reply = {"error": repr(error)}
    print(json.dumps(reply), flush=True)
