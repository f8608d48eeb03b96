"""Runs a job over many files, in this process or on any executor."""

import os
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass, field, replace

from sigkit.basics.results import Result, result_of
from sigkit.batches.copies import FillOptions, fill_copy, holds_row
from sigkit.batches.files import Item, in_the_way, is_finished
from sigkit.errors import InputError, SigkitError, Undecided
from sigkit.pdf.file.document import open_document
from sigkit.pdf.file.output import guarded, make_folder
from sigkit.pki.http import Network, credentials_in_environment
from sigkit.pki.keys.files import KeyUnusable
from sigkit.pki.keys.location import KeyLocation, open_signer
from sigkit.pki.keys.signer import Signer, credential_of
from sigkit.rules.findings import Finding
from sigkit.signing.options import SignOptions
from sigkit.signing.signing import sign_document
from sigkit.verifying.options import VerifyOptions

_LARGEST_CHUNK = 16
_CHUNKS_IN_FLIGHT = 256
_WORKERS_KEPT = 4


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one file. `status` is its exit code. A file that failed has a plain `Result` with the findings."""

    result: Result
    status: int
    skipped: bool = False

    def __bool__(self) -> bool:
        return self.status == 0


@dataclass(frozen=True)
class Job:
    """What travels to a worker with each chunk of files."""

    options: SignOptions | VerifyOptions | FillOptions
    signer: Signer | KeyLocation | None = None
    no_clobber: bool = False
    id: bytes = field(default_factory=lambda: os.urandom(16))


def run(job: Job, items: list[Item], executor: Executor | None, *, probe: bool) -> Iterator[Outcome]:
    probe = probe or (
        isinstance(job.signer, KeyLocation) and bool(job.signer.csc) and any(item.output for item in items)
    )
    waiting = deque(items)
    running: deque[tuple[list[Item], Future[list[Outcome]]]] = deque()
    try:
        while waiting or running:
            # Files go one at a time until a token or a service has worked, so that a wrong PIN is tried only once.
            singly = probe or executor is None
            while waiting and len(running) < (1 if singly else _CHUNKS_IN_FLIGHT):
                size = 1 if singly else max(1, min(_LARGEST_CHUNK, len(waiting) // 16))
                chunk = [waiting.popleft() for _ in range(size)]
                running.append((chunk, _submit(executor, job, chunk)))
            for outcome in _collect(*running.popleft()):
                probe = probe and (outcome.status != 0 or outcome.skipped)
                yield outcome
    finally:
        for _, future in running:
            future.cancel()
        if worker := _workers.pop(job.id, None):
            worker.close()


def _submit(executor: Executor | None, job: Job, chunk: list[Item]) -> Future[list[Outcome]]:
    future: Future[list[Outcome]] = Future()
    try:
        if executor:
            return executor.submit(_work, job, chunk)
        future.set_result(_work(job, chunk))
    except Exception as error:
        future.set_exception(error)
    return future


def _collect(chunk: list[Item], future: Future[list[Outcome]]) -> list[Outcome]:
    try:
        return future.result()
    except SigkitError:
        raise
    except BrokenExecutor:
        message = "A worker died, and the batch stopped. Run it again: what is finished will be skipped."
        raise Undecided(message, [Finding("internal", "error", message, undecided=True)]) from None
    except Exception as error:
        return [_crashed(item, error) for item in chunk]


def _crashed(item: Item, error: Exception) -> Outcome:
    message = f"The work on this file broke off ({type(error).__name__}: {error}). Run the batch again."
    return Outcome(
        result=Result(file=item.name, findings=(Finding("internal", "error", message, undecided=True),)), status=3
    )


class _Worker:
    """Loads the key once, and keeps connections and revocation answers.

    In another process nothing tells it that the batch is over, so it stays until later batches displace it.
    """

    def __init__(self, job: Job) -> None:
        self._network = None if isinstance(job.options, FillOptions) else job.options.network.connect()
        self._options = replace(job.options, password=job.options.password or os.environ.get("SIGKIT_PDF_PASSWORD"))
        self._no_clobber = job.no_clobber
        self._signer: Signer | KeyUnusable | None = None
        if isinstance(self._options, SignOptions):
            self._options = replace(self._options, tsa_auth=self._options.tsa_auth or credentials_in_environment())
            try:
                self._signer = (
                    open_signer(job.signer, self._options.network)
                    if isinstance(job.signer, KeyLocation)
                    else job.signer
                )
            except InputError as error:
                self._signer = KeyUnusable(str(error))

    def close(self) -> None:
        if self._network:
            self._network.close()

    def handle(self, item: Item) -> Outcome:
        try:
            outcome = self._do(item)
        except KeyUnusable:
            raise
        except SigkitError as error:
            outcome = Outcome(result=result_of(error, item.name), status=error.status)
            outcome = _with_leftover(outcome, item)
        except Exception as error:
            return _crashed(item, error)
        output = outcome.result.output and item.output_name
        return replace(outcome, result=replace(outcome.result, file=item.name, output=output))

    def _do(self, item: Item) -> Outcome:
        options = self._options
        if item.problem:
            raise InputError(item.problem)
        if item.values is not None and not isinstance(options, VerifyOptions):
            options = replace(options, values={**item.values, **options.values})
        if isinstance(options, FillOptions):
            result = fill_copy(item, options, no_clobber=self._no_clobber)
            return _skipped(item, "filled") if result is None else Outcome(result=result, status=0)
        assert self._network
        if isinstance(options, SignOptions):
            return self._sign(item, options, self._network)
        return self._verify(item, options, self._network)

    def _sign(self, item: Item, options: SignOptions, network: Network) -> Outcome:
        if not isinstance(signer := self._signer, Signer):
            raise signer or KeyUnusable("There is no signer.")
        if item.output and is_finished(item, credential_of(signer).certificate, options):
            if item.values is not None and not holds_row(item, options):
                raise in_the_way(item)
            return _skipped(item, "signed")
        if item.output:
            credential_of(signer).admit(network)
            make_folder(os.path.dirname(item.output))
        output = guarded(item.output, no_clobber=self._no_clobber)
        return Outcome(
            result=sign_document(item.path, signer, options, network, output, dry_run=not item.output),
            status=0,
        )

    def _verify(self, item: Item, options: VerifyOptions, network: Network) -> Outcome:
        from sigkit.verifying.verifying import verify_document, with_page

        if item.output:
            make_folder(os.path.dirname(item.output))
        page = guarded(item.output, no_clobber=self._no_clobber, is_pdf=False)
        with open_document(item.path, options.password) as document:
            report = with_page(replace(verify_document(document, options, network), file=item.name), document, page)
        return Outcome(result=report, status=report.status)


def _skipped(item: Item, done: str) -> Outcome:
    note = Finding("batch.skipped", "info", f"It is {done} already, so it was skipped.")
    return Outcome(result=Result(file=None, output=item.output, findings=(note,)), status=0, skipped=True)


def _with_leftover(outcome: Outcome, item: Item) -> Outcome:
    """A row that fails must not seem to have a file."""
    if item.values is None or not item.output or not os.path.exists(item.output):
        return outcome
    note = Finding("batch.stale", "warning", f"{item.output_name} is from an earlier run, and was left as it is.")
    return replace(outcome, result=replace(outcome.result, findings=(*outcome.result.findings, note)))


_workers: dict[bytes, _Worker] = {}
_workers_lock = threading.Lock()


def _work(job: Job, chunk: list[Item]) -> list[Outcome]:
    with _workers_lock:
        if job.id not in _workers:
            for finished in list(_workers)[:-_WORKERS_KEPT]:
                _workers.pop(finished).close()
            _workers[job.id] = _Worker(job)
        worker = _workers[job.id]
    return [worker.handle(item) for item in chunk]
