"""A Dask cluster as an executor that does not wait in silence for workers that are gone."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from typing import Any

import click

import sigkit
from sigkit.basics.extras import require

_LOOK_EVERY = 0.5
_SECONDS_FOR_A_RESTART = 10


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    require("dask", "distributed", "--scheduler")
    from distributed import Client

    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise _undecided(f"The Dask scheduler at {address} cannot be reached: {error}.") from None
    with client:
        has_worker = bool(client.nthreads())
        if not has_worker:
            click.echo("The Dask scheduler has no worker yet. Waiting for one.", err=True)
        yield _Cluster(client, has_worker)


class _Cluster(Executor):
    def __init__(self, client: Any, had_worker: bool) -> None:
        self._client, self._had_worker = client, had_worker
        self._executor: Executor = client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return _Watched(self._executor.submit(function, *arguments, **keywords), self)

    def wait_for(self, future: Future[Any]) -> None:
        """The first worker may take its time, as a cluster may start one only when there is work."""
        give_up = None
        while not wait([future], _LOOK_EVERY).done and not future.cancelled():
            if self._has_worker():
                self._had_worker, give_up = True, None
            elif give_up and time.monotonic() > give_up:
                raise _undecided("No Dask worker is left, so the batch stopped. Start one, and run the batch again.")
            elif self._had_worker and not give_up:
                click.echo(f"No Dask worker is left. Waiting {_SECONDS_FOR_A_RESTART} seconds for one.", err=True)
                give_up = time.monotonic() + _SECONDS_FOR_A_RESTART
        self._had_worker = True

    def _has_worker(self) -> bool:
        try:
            return self._client.status == "running" and bool(self._client.nthreads())
        except OSError:
            return False


class _Watched(Future[Any]):
    """Offers what a batch uses: `result` and `cancel`."""

    def __init__(self, future: Future[Any], cluster: _Cluster) -> None:
        super().__init__()
        self._future, self._cluster = future, cluster

    def result(self, timeout: float | None = None) -> Any:
        if timeout is None:
            self._cluster.wait_for(self._future)
        return self._future.result(timeout)

    def cancel(self) -> bool:
        return self._future.cancel()


def _undecided(message: str) -> sigkit.SigkitError:
    return sigkit.Undecided(message, [sigkit.Finding("batch.scheduler", "error", message, undecided=True)])
