"""Verifying many files."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date

from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.batches.files import expand, with_outputs
from sigkit.batches.running import Job, Outcome, run
from sigkit.pdf.file.output import guarded, make_folder, write_file
from sigkit.pki.http import DEFAULT_TIMEOUT
from sigkit.pki.trust.anchors import ListSources
from sigkit.pki.trust.certificates import Materials
from sigkit.templates.model import Template
from sigkit.verifying.options import VerifyOptions
from sigkit.verifying.progress import progress_of
from sigkit.verifying.results import Report
from sigkit.verifying.verifying import verify


@public(like=verify)
def verify_many(
    documents: Iterable[FilePath],
    *,
    executor: Executor | None = None,
    trust: Materials = (),
    trust_list: ListSources = (),
    chain: Materials = (),
    at: date | str | None = None,
    require_revocation: bool = False,
    template: Template | Material | None = None,
    original: Material | None = None,
    online: bool = False,
    strict: bool = False,
    compare_pages: bool = False,
    allow_weak: bool = False,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    html: FilePath | None = None,
    no_clobber: bool = False,
) -> Iterator[Outcome]:
    """Verifies many files as `verify` does, and yields an outcome for each, in order: a `Report` if it was readable.

    Args:
        documents: The paths of files and folders.
        executor: Any `concurrent.futures.Executor`. Without one, the work is done in this thread.
        html: A folder for a report on each file. Its index.html is written once the last outcome has been taken.
    """
    job, items = Job(VerifyOptions.of(locals()), no_clobber=no_clobber), expand(documents)
    if html is None:
        return run(job, items, executor, probe=False)
    make_folder(html)
    index = guarded(os.path.join(html, "index.html"), no_clobber=no_clobber, is_pdf=False)
    pages = [
        replace(item, output=f"{item.output}.html", output_name=f"{item.output_name}.html")
        for item in with_outputs(items, html)
    ]
    assert index
    return _indexed(run(job, pages, executor, probe=False), html, index)


@public(like=verify_many)
def status_many(
    documents: Iterable[FilePath],
    *,
    executor: Executor | None = None,
    trust: Materials = (),
    trust_list: ListSources = (),
    chain: Materials = (),
    at: date | str | None = None,
    require_revocation: bool = False,
    template: Template | Material | None = None,
    original: Material | None = None,
    online: bool = False,
    strict: bool = False,
    compare_pages: bool = False,
    allow_weak: bool = False,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Iterator[Outcome]:
    """Does `status` for many files, and yields an outcome for each: a `Progress` if it was readable."""
    return map(_as_progress, run(Job(VerifyOptions.of(locals())), expand(documents), executor, probe=False))


def _as_progress(outcome: Outcome) -> Outcome:
    if not isinstance(outcome.result, Report):
        return outcome
    return Outcome(result=(progress := progress_of(outcome.result)), status=progress.status)


def _indexed(outcomes: Iterator[Outcome], folder: FilePath, index: FilePath) -> Iterator[Outcome]:
    from sigkit.verifying.report.index import index_page

    rows = []
    for outcome in outcomes:
        page = outcome.result.output
        rows.append((outcome.result, outcome.status, page and os.path.relpath(page, folder)))
        yield outcome
    write_file(index, index_page(rows).encode(errors="replace"))
