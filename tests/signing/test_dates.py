"""The date and the time that a signing shows."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

import sigkit
from sigkit import Appearance, Field, Lock, SignatureField, Template

from support import judges, pdfs

TEMPLATE = Template(
    fields=[Field(name="day", type="date", format="dd.mm.yyyy", read_only=True, box=(72, 200, 272, 220))],
    signatures=[SignatureField(name="first", box=(72, 100, 372, 180), date_field="day", lock=Lock(include=["day"]))],
)


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])  # never on the same day
def test_signing_dates_its_field_before_the_lock_and_shows_the_zone(lab, zone):
    ready, look = (
        sigkit.prepare(pdfs.blank(1), TEMPLATE).data,
        Appearance(date_format="d mmm yyyy", time_format="HH:MM"),
    )
    signed = lab.sign(ready, time_zone=zone.lower(), appearance=look)
    report = lab.verify(signed, template=TEMPLATE, original=ready, strict=True)
    local: datetime = report.signatures[0].time.astimezone(ZoneInfo(zone))
    assert (report.ok, report.locked[0].then) == (True, f"{local:%d.%m.%Y}")
    assert f"{local.day} {local:%b %Y %H:%M %Z}".encode() in judges.output_of(
        "pdftotext", pdfs.stored("s.pdf", signed), "-"
    )


def test_a_wrong_zone_or_format_is_named(lab):
    with pytest.raises(sigkit.InputError, match='Did you mean "Europe/Berlin"'):
        lab.sign(pdfs.form(), time_zone="Europe/Berln")
    with pytest.raises(sigkit.InputError, match="has the format"):
        Appearance(date_format="%d.%m.%Y")
