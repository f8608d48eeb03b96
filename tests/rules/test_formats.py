"""Acrobat's standard scripts, as sigkit reads them."""

from decimal import Decimal

import pytest

from sigkit.rules.numbers import Misfit, NumberFormat
from sigkit.rules.scripts import format_scripts, recognise

EURO = 'AFNumber_Format(2, 2, 0, 0, " \\u20ac", false);'
DAY = 'AFDate_FormatEx("dd.mm.yyyy");'


@pytest.mark.parametrize(
    ("script", "given", "stored", "shown"),
    [
        (EURO, "1200.5", "1200.5", "1.200,50 €"),
        (EURO, "-1.200,50 €", "-1200.5", "-1.200,50 €"),
        (EURO, "0.005", "0.005", "0,01 €"),
        ("AFNumber_Format(2,0,2,0,'$',true) // fee", "($1,200)", "-1200", "($1,200.00)"),
        ("AFPercent_Format(1,0)", "7.5%", "0.075", "7.5%"),
        (DAY, "2027-02-03", "03.02.2027", "03.02.2027"),
        (DAY, "3.2.2027", "03.02.2027", "03.02.2027"),
        ("AFDate_Format(11)", "2027-02-03", "February 3, 2027", "February 3, 2027"),
        ("AFTime_Format(1)", "00:05", "12:05 am", "12:05 am"),
        ("AFSpecial_Format(2)", "5551234567", "5551234567", "(555) 123-4567"),
        ('AFSpecial_KeystrokeEx("AA-99")', "ab12", "ab-12", "ab-12"),
    ],
)
def test_a_value_is_stored_and_shown(script, given, stored, shown):
    format_ = recognise(script)
    assert (format_.stored(given), format_.shown(stored)) == (stored, shown)
    assert format_.is_shown_by(stored, shown)


@pytest.mark.parametrize(
    ("script", "given"),
    [
        *((EURO, text) for text in ("abc", "1.200", "1,200", "1,200.50", "$5", "NaN", "--1", "€")),
        *((DAY, text) for text in ("31.02.2027", "03.02.27", "02/03/2027", "2027-02-31")),
        ("AFDate_Format(2)", "2060-01-01"),
        ('AFDate_FormatEx("yyyy-dd-mm")', "2027-02-03"),
        ("AFSpecial_Format(0)", "1234"),
    ],
)
def test_what_is_ambiguous_or_impossible_is_refused(script, given):
    with pytest.raises(Misfit):
        recognise(script).stored(given)


@pytest.mark.parametrize("shown", ["120.050 €", "-1.200,50 €", "1.200,50 $", "1.200,51 €", ""])
def test_another_amount_is_not_the_value(shown):
    assert not recognise(EURO).is_shown_by("1200.5", shown)


@pytest.mark.parametrize(
    "example", ["$1,234.56", "1.234,56 €", "1 234,56 kr", "CHF 1'234.56", "1234", "1,234", "1234.567"]
)
def test_a_format_survives_its_script(example):
    assert recognise(format_scripts(NumberFormat.like(example))["/F"]).example == example


@pytest.mark.parametrize(
    "script",
    [EURO + "event.value = 1", "if (a) " + EURO, "AFNumber_Format(n, 0)", "/** BVCALC a EVCALC **/ event.value = 9"],
)
def test_any_other_script_is_unknown(script):
    assert recognise(script) is None


@pytest.mark.parametrize(
    ("script", "result"),
    [
        ('AFSimple_Calculate("PRD", "a, b c")', "6"),
        ('AFSimple_Calculate("AVG", ["a", "b c"])', "2.5"),
        ("/** BVCALC (a + 1) * -b\\ c - 1 / 2 EVCALC **/", "-9.5"),
        ('/** BVCALC a * 0.1 EVCALC **/ event.value = AFMakeNumber(getField("a").value) * 0.1', "0.2"),
        ("/** BVCALC a / 0 EVCALC **/", None),
    ],
)
def test_calculations(script, result):
    assert recognise(script).result({"a": [Decimal(2)], "b c": [Decimal(3)]}.get) == (result and Decimal(result))
