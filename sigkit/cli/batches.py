"""Runs a batch for the command line: the workers, the progress bar, a line for each file, and the summary."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import wait
from typing import Any, TypeVar

import click

import sigkit
from sigkit.batches.files import Item, expand
from sigkit.cli.cluster import dask_executor
from sigkit.cli.console import Console, content_of
from sigkit.cli.secrets import AskedSecret, KeySecrets, pdf_secret
from sigkit.cli.text import STATUS_COLOURS, VERDICTS, Line, finding_lines
from sigkit.pki.http import split_credentials
from sigkit.pki.keys.location import check_location, open_signer
from sigkit.pki.keys.signer import credential_of
from sigkit.pki.network_options import NetworkOptions
from sigkit.rules.words import counted

T = TypeVar("T")
_SIGNING_WORDS = {0: "signed", 1: "refused", 2: "failed", 3: "undecided"}
_FILES_WORTH_A_PROCESS = 16


class Batch:
    def __init__(
        self, console: Console, files: Sequence[str], jobs: int | None, scheduler: str | None, password_file: str | None
    ) -> None:
        if "-" in files:
            raise click.UsageError("Standard input cannot be part of a batch.")
        self._console, self._files, self._jobs, self._scheduler = console, files, jobs, scheduler
        self._password = pdf_secret(password_file)
        self._noun = "file"

    def sign(
        self, location: sigkit.KeyLocation, secrets: KeySecrets, out_dir: str | None, given: dict[str, Any]
    ) -> None:
        check_location(location)
        items = self._expand(out_dir) if given["data"] is None else self._rows(out_dir, given)
        if not all(
            os.path.isfile(path) for path in (location.key, location.cert, location.p12, *location.chain) if path
        ):
            self._jobs = 1  # a pipe can be read only once
        signer: sigkit.Signer | sigkit.KeyLocation = location
        if self._scheduler and given["tsa"] and "@" in given["tsa"] and split_credentials(given["tsa"])[1]:
            raise click.UsageError("With --scheduler, set SIGKIT_TSA_USER and SIGKIT_TSA_PASSWORD on the workers.")
        if not self._scheduler:
            signer = open_signer(location, NetworkOptions.of(given), *secrets)
            if out_dir and self._processes(items) > 1:
                self._unlock(signer, given)
            if self._processes(items) > 1:
                signer = location
        words = _SIGNING_WORDS if out_dir else {**_SIGNING_WORDS, 0: "permitted"}
        # A PKCS#11 module does not survive a fork.
        with self._executor(items, [secrets.secret, secrets.token], may_fork=not location.pkcs11) as executor:
            given |= self._secrets(executor)
            outcomes = sigkit.sign_many(
                self._files, signer, out_dir=out_dir, dry_run=not out_dir, executor=executor, **given
            )
            self._follow(outcomes, len(items), words)

    def fill(self, out_dir: str, given: dict[str, Any]) -> None:
        items = self._rows(out_dir, given)
        with self._executor(items, [], may_fork=True) as executor:
            given |= self._secrets(executor)
            outcomes = sigkit.fill_many(self._files[0], out_dir=out_dir, executor=executor, **given)
            self._follow(outcomes, len(items), {**_SIGNING_WORDS, 0: "filled"})

    def verify(self, given: dict[str, Any]) -> None:
        items = self._expand()
        with self._executor(items, [], may_fork=True) as executor:
            outcomes = sigkit.verify_many(self._files, executor=executor, **given, **self._secrets(executor))
            self._follow(outcomes, len(items), {status: word.lower() for status, word in VERDICTS.items()})

    @contextmanager
    def run(self, function: Callable[..., Iterator[T]], given: dict[str, Any]) -> Iterator[tuple[Iterator[T], int]]:
        """For a function that only reads files. Gives its outcomes, which move the progress bar, and their number."""
        items = self._expand()
        with self._executor(items, [], may_fork=True) as executor:
            outcomes = function(self._files, executor=executor, **given | self._secrets(executor))
            with _progress(len(items)) as advance:
                yield self._counted(outcomes, advance), len(items)

    def _counted(self, outcomes: Iterator[T], advance: Callable[[], None]) -> Iterator[T]:
        for outcome in outcomes:
            yield outcome
            self._console.awaited.popleft()
            advance()

    def _expand(self, out_dir: str | None = None) -> list[Item]:
        items = expand(self._files, out_dir)
        self._console.awaited = deque(item.name for item in items)
        return items

    def _rows(self, out_dir: str | None, given: dict[str, Any]) -> list[Item]:
        """Reads them once, and puts them in place of the data file."""
        from sigkit.batches.rows import Merge, merge_items

        form = self._files[0] if len(self._files) == 1 else None
        reading = {key: given.pop(key) for key in ("name", "ignore_extra", "encoding")}
        password = self._password.known() or self._password
        items = merge_items(form, content_of(given["data"]), out_dir, password=password, **reading)
        given["data"], self._noun = Merge(items), "row"
        self._console.awaited = deque(item.name for item in items)
        return items

    def _unlock(self, signer: sigkit.Signer, given: dict[str, Any]) -> None:
        """Workers cannot prompt, so the secret is asked for here, once some file has passed its rules."""
        trials = sigkit.sign_many(self._files, signer, dry_run=True, password=self._password.known(), **given)
        if any(trial.status == 0 for trial in trials):
            key = credential_of(signer).unlock()
            if getattr(key, "wants_code", False):
                self._jobs = 1  # each signature needs a prompt

    def _secrets(self, executor: Executor | None) -> dict[str, Any]:
        """Workers read their own environment, so that no secret travels with the work."""
        return {} if executor else {"password": self._password.known() or self._password}

    def _processes(self, items: list[Item]) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(self._jobs, len(items)) if self._jobs else min(cores, len(items) // _FILES_WORTH_A_PROCESS)

    @contextmanager
    def _executor(self, items: list[Item], secrets: list[AskedSecret], *, may_fork: bool) -> Iterator[Executor | None]:
        if self._scheduler:
            with dask_executor(self._scheduler) as remote:
                yield remote
        elif (processes := self._processes(items)) > 1:
            known = {secret.variable: value for secret in (*secrets, self._password) if (value := secret.known())}
            context = multiprocessing.get_context("fork" if may_fork and sys.platform == "linux" else "spawn")
            pool = ProcessPoolExecutor(processes, context, _start_worker, (known,))
            try:
                pool.submit(int)  # forks now, before the progress bar starts a thread
                yield pool
            finally:
                pool.shutdown(cancel_futures=True)
        else:
            yield None

    def _follow(self, outcomes: Iterator[sigkit.Outcome], total: int, words: dict[int, str]) -> None:
        counts: Counter[str] = Counter()
        statuses = set()
        with _progress(total) as advance:
            for outcome in self._counted(outcomes, advance):
                word = "skipped" if outcome.skipped else words[outcome.status]
                counts[word] += 1
                statuses.add(outcome.status)
                self._show(outcome, word)
        status = min(statuses - {0}, default=0)
        summary = f"{counted(total, self._noun)}: {', '.join(f'{count:,} {word}' for word, count in counts.items())}."
        self._console.print([Line(summary, STATUS_COLOURS[status])], err=self._console.as_json)
        raise click.exceptions.Exit(status)

    def _show(self, outcome: sigkit.Outcome, word: str) -> None:
        def lines(result: sigkit.Result) -> Iterator[Line]:
            target = f" -> {result.output}" if result.output else ""
            yield Line(f"{word:<10} {result.file}{target}", STATUS_COLOURS[outcome.status] if outcome.status else None)
            yield from finding_lines(finding for finding in result.findings if finding.severity != "info")

        self._console.show(outcome.result, lines)


def _start_worker(secrets: dict[str, str]) -> None:
    """Ctrl-C is for the parent, which lets the files in hand be finished. A worker ends when the parent does."""
    os.environ.update(secrets)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            wait([parent.sentinel])
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import console, progress

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    terminal = console.Console(stderr=True, soft_wrap=True)
    with progress.Progress(*columns, console=terminal, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
