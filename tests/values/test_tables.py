"""Tables as spreadsheets save them."""

import io
import random
import zipfile
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from sigkit.errors import InputError
from sigkit.values.files import read_data, read_records
from sigkit.values.records import Faulty, Percentage


def cells(data, encoding=None):
    records = read_records(data, encoding, lambda heading: heading in ("a", "b"))
    return [(record.number, *(cell for _, cell in record.cells)) for record in records]


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def xlsx(*rows, pattern=None, mac=False):
    book = openpyxl.Workbook()
    if mac:
        book.epoch = CALENDAR_MAC_1904
    for row in rows:
        book.active.append(row)
    if pattern:
        book.active["A2"].number_format = pattern
    return saved(book)


def zipped(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def ods(cell, row="", before=""):
    spaces = " ".join(
        f'xmlns:{n[:2]}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    heading = "<ta:table-row><ta:table-cell><te:p>a</te:p></ta:table-cell></ta:table-row>"
    rest = '<ta:table-cell ta:number-columns-repeated="16383"/>'
    table = (
        f"<ta:table>{heading}<ta:table-row {row}><ta:table-cell {cell}</ta:table-cell>{rest}</ta:table-row></ta:table>"
    )
    return zipped({"content.xml": f"{before}<of:document-content {spaces}>{table}</of:document-content>"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("mark", ",;\t")
def test_csv_with_a_title_and_empty_rows(encoding, mark):
    text = 'Customers, May; all\r\n\r\na|b\r\nZoë|"1,5"\r\n|\r\nOmar|"x\r\ny"\r\n'.replace("|", mark)
    named = encoding if encoding == "cp1252" else None
    assert cells(text.encode(encoding), named) == [(4, "Zoë", "1,5"), (6, "Omar", "x\ny")]


def test_json_lists_and_lines():
    assert cells(b'[{"a": 1.50}, {"a": {"b": NaN}}]') == [(1, Decimal("1.50")), (2, None)]
    records = read_records(b'\n{"a": true}\n{oops\n{"a": "x"}\n', None, None)
    assert [(record.number, bool(record.problem)) for record in records] == [(2, False), (3, True), (4, False)]


@pytest.mark.parametrize(
    ("value", "settings", "meant"),
    [
        (date(2027, 2, 3), {}, date(2027, 2, 3)),
        (date(2027, 2, 3), {"mac": True}, date(2027, 2, 3)),
        (datetime(2027, 2, 3, 9, 30), {}, datetime(2027, 2, 3, 9, 30)),
        (time(9, 30), {}, "09:30"),
        (1067, {"pattern": "00000"}, "01067"),
        (1067, {"pattern": "00\\-000"}, "01-067"),
        (1200.5, {"pattern": '#,##0.00 "€"'}, 1200.5),
        (0.19, {"pattern": "0%"}, Percentage(0.19)),
        (True, {}, True),
        ("x_x000D_\ny", {}, "x\r\ny"),
        ("#N/A", {}, Faulty("the error #N/A")),
    ],
)
def test_excel_cells_arrive_as_meant(value, settings, meant):
    assert cells(xlsx(["a"], [value], **settings)) == [(2, meant)]


def test_a_formula_without_a_result_is_not_an_empty_cell():
    with pytest.raises(InputError, match="formula without a result"):
        read_data(xlsx(["a"], ["=1+1"]))


def test_notes_and_hidden_sheets_are_passed_over():
    book = openpyxl.Workbook()
    for title, rows in {"notes": [["read"], ["me"]], "old": [["a"], ["old"]], "new": [["a"], ["new"]]}.items():
        sheet = book.create_sheet(title)
        list(map(sheet.append, rows))
    book["old"].sheet_state = "hidden"
    assert cells(saved(book)) == [(2, "new")]


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ('of:value-type="date" of:date-value="2027-02-03"><te:p>03.02.27</te:p>', date(2027, 2, 3)),
        ('of:value-type="currency" of:value="1200.5"><te:p>1.200,50 €</te:p>', 1200.5),
        ('of:value-type="float" of:value="1067"><te:p>01067</te:p>', "01067"),
        ('of:value-type="boolean" of:boolean-value="true"><te:p>WAHR</te:p>', True),
        ('><of:annotation><te:p>note</te:p></of:annotation><te:p>x<te:s te:c="2"/>y</te:p><te:p>z</te:p>', "x  y\nz"),
    ],
)
def test_ods_cells_arrive_as_meant(cell, meant):
    assert cells(ods(cell, 'ta:number-rows-repeated="2"')) == [(2, meant), (3, meant)]


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: ods("><te:p>x</te:p>", 'ta:number-rows-repeated="999999999"'), "limit of 100,000 rows"),
        (lambda: ods('ta:number-columns-repeated="999999999"><te:p>x</te:p>'), "damaged"),
        (lambda: ods("><te:p>&x;</te:p>", before='<!DOCTYPE d [<!ENTITY x "y">]>'), "damaged"),
        (lambda: zipped({"content.xml": bytes(129 << 20)}), "unpacks to more"),
        (lambda: b"a\n" + b"x\n" * 100_001, "limit of 100,000 rows"),
        (lambda: b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
    ],
)
def test_limits(make, said):
    with pytest.raises(InputError, match=said):
        cells(make())


def test_damaged_tables_are_read_or_refused():
    chance, refused = random.Random(1), 0

    def damaged(data):
        at = chance.randrange(len(data))
        return data[:at] + chance.choice([b"", b"9999999", b'"', b"\0", b"-", b"["]) + data[at + chance.randrange(3) :]

    books = [xlsx(["a", "b"], [date(2027, 2, 3), 1.5]), ods('of:value-type="float" of:value="1">')]
    for _ in range(60):
        with zipfile.ZipFile(io.BytesIO(chance.choice(books))) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        name = chance.choice(list(members))
        texts = (b'a;b\n"1";2\n', b'{"a":[1.5]}\n{"b":{"c":2}}', *books)
        for data in (zipped(members | {name: damaged(members[name])}), damaged(chance.choice(texts))):
            try:
                cells(data)
            except InputError:
                refused += 1
    assert 0 < refused < 120
