"""Batches: signing and verifying many files, in this process or on any executor."""

import os
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass, field, replace
from typing import Unpack

from sigkit.basics.inputs import FilePath
from sigkit.basics.results import Result, result_of
from sigkit.batches.files import Item, expand, is_finished, make_folder, with_outputs
from sigkit.errors import InputError, SigkitError, Undecided
from sigkit.pdf.file.document import open_document
from sigkit.pki.http import Network, credentials_in_environment
from sigkit.pki.keys.files import KeyUnusable
from sigkit.pki.keys.location import KeyLocation
from sigkit.pki.keys.signer import Signer
from sigkit.rules.findings import Finding
from sigkit.signing.options import Request, SignOptions
from sigkit.verifying.options import Terms, VerifyOptions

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


def sign_many(
    documents: Iterable[FilePath],
    signer: Signer | KeyLocation,
    *,
    out_dir: FilePath | None = None,
    dry_run: bool = False,
    executor: Executor | None = None,
    **options: Unpack[SignOptions],
) -> Iterator[Outcome]:
    """Signs files and folders into `out_dir`, and yields an outcome for each file, in order, as the work goes on.

    A file that is finished is skipped. A bad file does not stop the batch; a key that cannot be opened
    raises. An executor with other processes needs a `KeyLocation`.
    """
    if (out_dir is None) != dry_run:
        raise InputError("Give either an output folder or a dry run.")
    items, is_token = expand(documents, out_dir), isinstance(signer, KeyLocation) and bool(signer.pkcs11)
    job = _Job(Request.of(options), _absolute(signer) if isinstance(signer, KeyLocation) else signer)
    return _run(
        job, items if out_dir is None else with_outputs(items, out_dir), executor, probe=is_token and not dry_run
    )


def verify_many(
    documents: Iterable[FilePath], *, executor: Executor | None = None, **options: Unpack[VerifyOptions]
) -> Iterator[Outcome]:
    """Verifies files and folders, and yields an outcome for each file, in order: a `Report` if it was readable."""
    return _run(_Job(Terms.of(options)), expand(documents), executor, probe=False)


def _absolute(location: KeyLocation) -> KeyLocation:
    key, cert, p12 = (path and os.path.abspath(path) for path in (location.key, location.cert, location.p12))
    return replace(location, key=key, cert=cert, p12=p12, chain=[os.path.abspath(path) for path in location.chain])


@dataclass(frozen=True)
class _Job:
    """What travels to a worker with each chunk of files."""

    terms: Request | Terms
    signer: Signer | KeyLocation | None = None
    id: bytes = field(default_factory=lambda: os.urandom(16))


def _run(job: _Job, items: list[Item], executor: Executor | None, *, probe: bool) -> Iterator[Outcome]:
    waiting = deque(items)
    running: deque[tuple[list[Item], Future[list[Outcome]]]] = deque()
    try:
        while waiting or running:
            # Files go one at a time until a token has worked, so that a wrong PIN is tried only once.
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
            worker.network.close()


def _submit(executor: Executor | None, job: _Job, chunk: list[Item]) -> Future[list[Outcome]]:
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

    def __init__(self, job: _Job) -> None:
        self.network: Network = job.terms.reach.network()
        self._terms = replace(job.terms, password=job.terms.password or os.environ.get("SIGKIT_PDF_PASSWORD"))
        self._signer: Signer | KeyUnusable | None = None
        if isinstance(self._terms, Request):
            self._terms = replace(self._terms, tsa_auth=self._terms.tsa_auth or credentials_in_environment())
            try:
                self._signer = job.signer._open() if isinstance(job.signer, KeyLocation) else job.signer
            except InputError as error:
                self._signer = KeyUnusable(str(error))

    def handle(self, item: Item) -> Outcome:
        try:
            outcome = (
                self._sign(item, self._terms) if isinstance(self._terms, Request) else self._verify(item, self._terms)
            )
        except KeyUnusable:
            raise
        except SigkitError as error:
            outcome = Outcome(result=result_of(error, item.name), status=error.status)
        except Exception as error:
            return _crashed(item, error)
        output = outcome.result.output and item.output_name
        return replace(outcome, result=replace(outcome.result, file=item.name, output=output))

    def _sign(self, item: Item, request: Request) -> Outcome:
        from sigkit.signing.signing import sign_as_requested

        if not isinstance(signer := self._signer, Signer):
            raise signer or KeyUnusable("There is no signer.")
        if item.output and is_finished(item, signer._certificate, request):
            note = Finding("batch.skipped", "info", "It is signed already, so it was skipped.")
            return Outcome(result=Result(file=None, output=item.output, findings=(note,)), status=0, skipped=True)
        if item.output:
            make_folder(os.path.dirname(item.output))
        return Outcome(
            result=sign_as_requested(item.path, signer, request, self.network, item.output, dry_run=not item.output),
            status=0,
        )

    def _verify(self, item: Item, terms: Terms) -> Outcome:
        from sigkit.verifying.verifying import verify_opened

        with open_document(item.path, terms.password) as document:
            report = verify_opened(document, terms, self.network)
        return Outcome(result=report, status=report.status)


_workers: dict[bytes, _Worker] = {}
_workers_lock = threading.Lock()


def _work(job: _Job, chunk: list[Item]) -> list[Outcome]:
    with _workers_lock:
        if job.id not in _workers:
            for finished in list(_workers)[:-_WORKERS_KEPT]:
                _workers.pop(finished).network.close()
            _workers[job.id] = _Worker(job)
        worker = _workers[job.id]
    return [worker.handle(item) for item in chunk]
