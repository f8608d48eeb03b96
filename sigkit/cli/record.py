"""The one record of --data, for a command that writes one file."""

from typing import Any

import click

_KEYS = ("data", "encoding", "ignore_extra", "name")


def check_usage(given: dict[str, Any], *, is_batch: bool) -> None:
    if not given["data"] and (given["name"] or given["ignore_extra"]):
        raise click.UsageError("--name and --ignore-extra need --data.")
    if given["name"] and not is_batch:
        raise click.UsageError("--name needs --out-dir.")


def with_record(document: str | bytes, given: dict[str, Any]) -> dict[str, Any]:
    """The keywords with the record among their values, where --set wins."""
    rest = {key: value for key, value in given.items() if key not in _KEYS}
    if not given["data"]:
        return rest
    from sigkit.cli.console import content_of
    from sigkit.pdf.file.document import open_document
    from sigkit.values.files import read_data

    with open_document(document, given["password"], to_append=True) as opened:
        data, form = content_of(given["data"]), opened.current.form
        record = read_data(data, given["encoding"], form, ignore_extra=given["ignore_extra"])
    return rest | {"values": record | given["values"]}
