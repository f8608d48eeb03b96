"""A Dask cluster that loses its workers."""

import pytest

import sigkit
from sigkit.cli import cluster


def test_a_batch_stops_when_no_worker_is_left(monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_SECONDS_FOR_A_RESTART", 0)
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp://", **on_loopback) as local,
        cluster.dask_executor(local.scheduler_address) as executor,
    ):
        assert executor.submit(abs, -1).result() == 1
        local.scale(0)
        local.sync(local._correct_state)
        with pytest.raises(sigkit.Undecided, match="No Dask worker is left"):
            list(sigkit.verify_many(["a.pdf"], executor=executor))
    assert "No Dask worker is left. Waiting" in capsys.readouterr().err
