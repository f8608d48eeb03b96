"""The demo's contract: its page before sigkit sees it, and a forgery of it afterwards."""

import io

import pikepdf

from sigkit.pdf.draw.canvas import Canvas, Colour, fill_colour
from sigkit.pdf.draw.layout import wrap
from sigkit.pdf.draw.pens import Pen, Pens
from sigkit.pdf.draw.widgets import FieldPainter
from sigkit.pdf.file.document import open_document
from sigkit.pdf.file.objects import ref_of
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.values import write_value

_A4 = (595.0, 842.0)
_LEFT, _RIGHT, _SECOND_COLUMN = 64.0, 531.0, 316.0
_INK: Colour = (0.1, 0.12, 0.17)
_NAVY: Colour = (0.1, 0.2, 0.42)
_GREY: Colour = (0.42, 0.46, 0.54)
_PARTIES = (
    (_LEFT, "BUYER", "Acme GmbH", "Musterstraße 12, 10115 Berlin, Germany"),
    (_SECOND_COLUMN, "SELLER", "Beta SARL", "8 rue de l’Exemple, 69002 Lyon, France"),
)
_GOODS = (
    "The Seller supplies two B-400 precision lathes, new and in working order, with their tooling, manuals and "
    "declarations of conformity. They are delivered to the Buyer’s works in Berlin at the Seller’s cost and risk."
)
_CLOSING_CLAUSES = (
    (
        "3. Payment",
        "The Buyer pays within 30 days of accepting the goods. The price is in euros and without VAT. The goods "
        "remain the Seller’s property until it has been paid in full.",
    ),
    (
        "4. Warranty",
        "For 24 months from acceptance the Seller repairs or replaces, free of charge, any part that proves faulty "
        "in material or workmanship. Ordinary wear is not covered.",
    ),
    (
        "5. Changes and law",
        "The terms in clause 2 are fixed once the Buyer has signed. Any later change needs a new agreement, signed "
        "by both parties. German law applies, and the courts of Berlin decide any dispute.",
    ),
)


class _Page:
    def __init__(self, update: Update) -> None:
        self.canvas, self.pens, self.y = Canvas(update, *_A4), Pens(update), 770.0

    def text(
        self, text: str, x: float = _LEFT, size: float = 10.5, colour: Colour = _INK, pen: Pen | None = None
    ) -> None:
        self.canvas.add(fill_colour(colour))
        (pen or self.pens.regular).write(self.canvas, text, x, self.y, size)

    def rule(self, x: float = _LEFT, width: float = _RIGHT - _LEFT) -> None:
        self.canvas.box(x, self.y, width, 0.6, (0.78, 0.81, 0.86))

    def clause(self, heading: str, body: str = "") -> None:
        self.y -= 30
        self.text(heading, size=11.5, colour=_NAVY, pen=self.pens.bold)
        for line in wrap(self.pens.regular, body, (_RIGHT - _LEFT) / 10.5) if body else ():
            self.y -= 15
            self.text(line)


def blank_contract() -> bytes:
    with pikepdf.new() as pdf:
        pdf.add_blank_page(page_size=_A4)
        pdf.docinfo["/Title"] = "Purchase Agreement"
        pdf.save(empty := io.BytesIO(), min_version="1.7")
    with open_document(empty.getvalue()) as document:
        update = Update(document)
        page = _Page(update)
        _lay_out(page)
        target = update.edit(ref_of(update.pdf.pages[0].obj))
        target.Contents, target.Resources = update.add_stream(page.canvas.content), page.canvas.resources
        drawn = empty.getvalue() + update.render().data
    with pikepdf.open(io.BytesIO(drawn)) as pdf:
        pdf.save(flat := io.BytesIO())
    return flat.getvalue()


def _lay_out(page: _Page) -> None:
    page.canvas.box(0, _A4[1] - 10, _A4[0], 10, _NAVY)
    page.text("Purchase Agreement", size=26, colour=_NAVY, pen=page.pens.bold)
    page.y -= 19
    page.text("No. PA-0147", colour=_GREY)
    page.y -= 14
    page.rule()
    for row, step in enumerate((22, 16, 14)):
        page.y -= step
        for x, *lines in _PARTIES:
            page.text(lines[row], x, (8, 12, 10.5)[row], (_GREY, _INK, _INK)[row], page.pens.bold if row < 2 else None)
    page.y -= 14
    page.rule()
    page.clause("1. Goods", _GOODS)
    page.clause("2. Terms")
    for label in ("Total price", "Delivery within", "Installation included"):
        page.y -= 27
        page.text(label)
    for heading, body in _CLOSING_CLAUSES:
        page.clause(heading, body)
    page.y = 190
    for x, role, _, _ in _PARTIES:
        page.text(f"For the {role.title()}", x, colour=_NAVY, pen=page.pens.bold)
    page.y -= 88
    for x, *_ in _PARTIES:
        page.rule(x, 215)
    page.y -= 13
    for x, _, company, _ in _PARTIES:
        page.text(company, x, 9, _GREY)
    page.y = 40
    page.text(
        "A sample. The parties are fictitious and the signatures come from test certificates.", size=8, colour=_GREY
    )


def forged(signed: bytes, name: str, value: str) -> bytes:
    """Changes a field as an editor that ignores locks would. The signed bytes stay as they are."""
    with open_document(signed) as document:
        update, form = Update(document), document.current.form
        write_value(update, FieldPainter(Pens(update)), form, form.named(name)[0], value)
        return signed + update.render().data
