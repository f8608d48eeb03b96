"""Matches the columns of a table to the fields of a form."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from sigkit.errors import InputError
from sigkit.pdf.file.objects import text_of
from sigkit.pdf.form.fields import Form
from sigkit.pdf.form.formats import format_of
from sigkit.rules.words import composed, listed, quoted
from sigkit.values.records import Faulty, Percentage, Record, is_blank, unnamed
from sigkit.values.tree import Values

# TRUE and FALSE as Excel and LibreOffice translate them, and yes and no.
_YES = (
    "wahr vrai verdadero vero verdadeiro waar sant sann sand tosi prawda pravda igaz doğru adevărat истина істина "
    "αληθεσ ja oui sí si sì sim tak ano igen evet kyllä da да так ναι はい 是 예 y ✓ ✔ ☑"
)
_NO = (
    "falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis yanliş yanlış fals ложь хибність "
    "ψευδεσ nein non não nee nej nei nie ne nem hayır ei nu нет ні όχι いいえ 否 아니요 n ☐"
)
_BOOLEANS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


def folded(text: str) -> str:
    return " ".join(composed(text).casefold().split())


@dataclass(frozen=True)
class Row:
    """`values` go into the fields. `cells` has every column, under each folded word that stands for it."""

    number: int
    values: Values
    cells: Mapping[str, Any]
    problem: str | None


class Columns:
    def __init__(self, form: Form) -> None:
        self._form = form
        self._labels = {
            field.name: text_of(form.get(field, "/TU")) or "" for field in form.distinct_fields if field.kind != "Sig"
        }
        self._by_name = _index((name, name) for name in self._labels)
        self._by_label = _index(self._labels.items())

    def knows(self, heading: str) -> bool:
        return bool(self._candidates(heading))

    def rows(self, records: list[Record], label: str, *, ignore_extra: bool, kept: Collection[str] = ()) -> list[Row]:
        """The folded headings in `kept` have a use, even if they name no field."""
        headings = dict.fromkeys(heading for record in records for heading, _ in record.cells if heading)
        fields = {heading: self._field(heading, label) for heading in headings}
        for heading, name in fields.items():
            if name is None and not ignore_extra and folded(heading) not in kept:
                unknown = self._form.unknown(heading, {*self._labels, *filter(None, self._labels.values())})
                raise InputError(f"{unknown} To skip that column of {label}, use --ignore-extra.")
        if fields and not any(fields.values()):
            raise InputError(f"No column of {label} names a field. It has {listed(map(quoted, headings))}.")
        words = {heading: self._words(heading, name) for heading, name in fields.items()}
        return [self._row(record, fields, words, ignore_extra) for record in records]

    def _candidates(self, heading: str) -> list[str]:
        exact = self._form.named(heading) or self._form.named(heading.strip())
        word = folded(heading)
        return [exact[0].name] if exact else self._by_name.get(word) or self._by_label.get(word.rstrip(": "), [])

    def _field(self, heading: str, label: str) -> str | None:
        if len(names := self._candidates(heading)) > 1:
            choices = listed(map(quoted, names), "or")
            raise InputError(f"The column {quoted(heading)} of {label} could be {choices}. Use the exact name.")
        return names[0] if names else None

    def _words(self, heading: str, name: str | None) -> set[str]:
        label = self._labels.get(name or "", "")
        return set(map(folded, filter(None, (heading, name, label if self._candidates(label) == [name] else None))))

    def _row(
        self, record: Record, fields: Mapping[str, str | None], words: Mapping[str, set[str]], ignore_extra: bool
    ) -> Row:
        values: Values = {}
        problem = record.problem
        for heading, cell in record.cells:
            if not heading and not ignore_extra and not is_blank(cell):
                problem = problem or unnamed(cell)
            elif (name := fields.get(heading)) is None:
                continue
            elif isinstance(cell, Faulty):
                problem = problem or cell.problem(heading)
            elif values.setdefault(name, value := self._meant(name, cell)) is not value and values[name] != value:
                problem = problem or f"gives {quoted(name)} two different values"
        cells = {word: cell for heading, cell in record.cells for word in words.get(heading, ())}
        return Row(record.number, values, cells, problem)

    def _meant(self, name: str, cell: Any) -> Any:
        form, field = self._form, self._form.named(name)[0]
        if isinstance(cell, Percentage):
            return cell.fraction if format_of(form, field) else str(cell)
        if isinstance(cell, str) and (word := folded(cell)) in _BOOLEANS and form.type_of(field) == "checkbox":
            own = {folded(text) for state in form.states(field).items() for text in state}
            return cell if word in own else _BOOLEANS[word]
        return cell


def _index(spellings: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    index: dict[str, list[str]] = {}
    for name, spelling in spellings:
        if word := folded(spelling).rstrip(": "):
            index.setdefault(word, []).append(name)
    return index
