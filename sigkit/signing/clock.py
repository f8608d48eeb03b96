"""How a signature shows its time."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from sigkit.errors import InputError
from sigkit.rules.words import keyword, quoted, suggestion

_OFFSET = re.compile(r"(?:UTC)?([+-])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)


def zone_named(name: str | None) -> tzinfo:
    if name is None or (name := str(name).strip()).upper() == "UTC":
        return UTC
    if name.lower() == "local":
        return datetime.now().astimezone().tzinfo or UTC
    if offset := _OFFSET.fullmatch(name):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = zoneinfo.available_timezones()
    if spelt := keyword(name, sorted(zone for zone in known if "+" not in zone and "-" not in zone)):
        return zoneinfo.ZoneInfo(spelt)
    advice = suggestion(name, known) or ' Name one like "Europe/Berlin" or "+02:00".'
    raise InputError(f"There is no time zone {quoted(name)}.{advice}")
