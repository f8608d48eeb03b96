"""Filling one form many times."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor

from sigkit.basics.given import Given
from sigkit.basics.inputs import FilePath, Material, Secret, read_bytes
from sigkit.basics.keywords import public
from sigkit.batches.copies import FillOptions
from sigkit.batches.rows import Rows, merge_items
from sigkit.batches.running import Job, Outcome, run
from sigkit.errors import InputError
from sigkit.forms.filling import fill
from sigkit.values.setting import checked_values


@public(like=fill)
def fill_many(
    document: FilePath,
    data: Rows,
    *,
    out_dir: FilePath,
    name: str | None = None,
    ignore_extra: bool = False,
    encoding: str | None = None,
    values: Mapping[str, Given] | None = None,
    reset: bool = False,
    font: Material | None = None,
    force_read_only: bool = False,
    no_clobber: bool = False,
    executor: Executor | None = None,
    password: Secret = None,
) -> Iterator[Outcome]:
    """Fills a copy of the form for each row, and yields an outcome for each, in order, as the work goes on.

    A row that is finished is skipped. A bad row does not stop the batch; an unknown column raises.

    Args:
        document: The path of the form.
        data: A CSV, .xlsx, .ods, JSON or JSON Lines file, or a dictionary for each row.
        out_dir: The folder for the filled files.
        name: How to name each file, such as "{customer}". "{row}" is the row's number.
        ignore_extra: Skip the columns that name no field.
        values: Values for every row. They win over a column.
        executor: Any `concurrent.futures.Executor`. Without one, the work is done in this thread.
    """
    if not out_dir:
        raise InputError("Give an output folder.")
    options = FillOptions(checked_values(values), reset, font and read_bytes(font, "font"), force_read_only, password)
    items = merge_items(
        document, data, out_dir, name=name, ignore_extra=ignore_extra, encoding=encoding, password=password
    )
    return run(Job(options, no_clobber=no_clobber), items, executor, probe=False)
