"""Many files: in one process, in several, and on Dask."""

import os
import pty
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization
from pikepdf import Encryption

import sigkit

from support import edits, pdfs
from support.command import COMMAND, command, process


def invoices(count, folder="in"):
    data = pdfs.blank()
    return [pdfs.stored(f"{folder}/{number:04}.pdf", data) for number in range(count)]


def outputs():
    return sorted(str(path) for path in Path("out").rglob("*") if path.is_file())


def each_is_signed_once(lab, count):
    reports = [outcome.result for outcome in sigkit.verify_many(["out"], trust=lab.root)]
    return len(outputs()) == count and all(report.ok and len(report.signatures) == 1 for report in reports)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_file_does_not_stop_the_rest(lab, jobs):
    invoices(3), pdfs.stored("in/0001.pdf", b"not a PDF"), pdfs.stored("in/notes.txt", b"")
    ran = process("sign", "in", "--create", *lab.options(), "--out-dir", "out", "--jobs", jobs, "--json")
    assert [(line["file"], line["ok"], line["output"]) for line in ran.lines] == [
        ("in/0000.pdf", True, "out/0000.pdf"),
        ("in/0001.pdf", False, None),
        ("in/0002.pdf", True, "out/0002.pdf"),
    ]
    assert (ran.status, ran.err) == (2, "3 files: 2 signed, 1 failed.\n")
    pdfs.stored("out/0002.pdf", pdfs.edited(Path("out/0002.pdf").read_bytes(), edits.new_content))
    pdfs.stored("out/other.PDF", lab.sign(pdfs.form(), who="stranger"))
    ran = process("verify", "out", "--trust", lab.root, "--jobs", jobs)
    assert (ran.status, ran.out.splitlines()[-1]) == (1, "3 files: 1 valid, 1 invalid, 1 undecided.")


def test_inputs_of_one_name_get_outputs_of_their_own(lab):
    names = [pdfs.stored(name, pdfs.blank()) for name in ("in/a/x.pdf", "in/b/x.pdf", "in/b/X.pdf")]
    assert command("sign", *names, names[0], "--create", *lab.options(), "--out-dir", "out").status == 0
    assert outputs() == ["out/a/x.pdf", "out/b/X-2.pdf", "out/b/x.pdf"]


@pytest.mark.parametrize("source", ["in", "out", "."])
def test_a_rerun_skips_what_is_finished(lab, source):
    words = ("sign", source, "--create", *lab.options(), "--out-dir", "out")
    invoices(2, source)
    assert "2 signed" in command(*words).out
    pdfs.stored(f"{source}/new.pdf", pdfs.blank())
    assert "2 skipped, 1 signed" in command(*words).out
    assert each_is_signed_once(lab, 3)


def test_another_signed_file_in_the_outputs_place_is_kept(lab):
    invoices(1), pdfs.stored("out/0000.pdf", other := lab.sign(pdfs.form(), who="bob"))
    assert "not this input signed as asked" in command("sign", "in", "--create", *lab.options(), "--out-dir", "out").out
    assert Path("out/0000.pdf").read_bytes() == other


def test_only_what_was_signed_as_asked_counts_as_finished(lab):
    words = ("sign", *invoices(1), "--create", *lab.options(), "--out-dir", "out")
    assert command(*words).status == 0
    assert [command(*words, *more).status for more in ((), ("--certify", "no-changes"), ("--tsa", lab.tsa_url))] == [
        0,
        2,
        2,
    ]
    locked = pdfs.form(encryption=Encryption(user="u", owner="o"))
    pdfs.stored("out/0000.pdf", locked)
    assert command(*words).status == 2
    assert Path("out/0000.pdf").read_bytes() == locked


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (["--profile", "B-T"], ["--profile", "B-LT"]),
        (["--profile", "B-LT"], ["--profile", "B-LTA"]),
        ([], ["--revocation-info"]),
    ],
)
def test_a_file_that_lacks_what_is_now_asked_for_is_not_finished(lab, first, second):
    words = ("sign", *invoices(1), "--create", *lab.options(), "--tsa", lab.tsa_url)

    def status(folder, more):
        return command(*words, "--out-dir", folder, *more).status

    assert [status("a", first), status("a", second), status("b", second), status("b", second)] == [0, 2, 0, 0]


def test_a_fault_that_stops_the_batch_is_reported_for_each_file(lab):
    names, ran = invoices(2), command("verify", "in", "--trust", "absent.pem", "--json")
    assert (ran.status, [line["file"] for line in ran.lines]) == (2, names)


def test_a_key_from_a_pipe(lab):
    invoices(2)
    reading, writing = os.pipe()
    os.write(writing, Path(lab.path("alice.p12")).read_bytes()), os.close(writing)
    ran = process(
        "sign", "in", "--create", "--p12", f"/dev/fd/{reading}", "--out-dir", "out", "--jobs", 2, pass_fds=[reading]
    )
    os.close(reading)
    assert ran.status == 0 and each_is_signed_once(lab, 2)


def test_an_outcome_is_true_only_if_all_went_well(lab):
    files = [
        pdfs.stored("a.pdf", lab.sign(pdfs.form())),
        pdfs.stored("b.pdf", pdfs.form()),
        pdfs.stored("c.pdf", b"junk"),
    ]
    assert [(bool(outcome), bool(outcome.result)) for outcome in sigkit.verify_many(files, trust=lab.root)] == [
        (True, True),
        (False, False),
        (False, False),
    ]


def test_a_worker_keeps_its_connection_and_its_revocation_answers(lab):
    outcomes = sigkit.sign_many(
        invoices(5), lab.signer(), out_dir="out", create=True, profile="B-LT", tsa=lab.tsa_url, trust=lab.root
    )
    assert [outcome.status for outcome in outcomes] == [0] * 5
    assert sorted(visit.path for visit in lab.visits) == ["/ocsp/root", "/ocsp/root", "/ocsp/staff", *["/tsa"] * 5]
    assert len({visit.client_port for visit in lab.visits}) == 1


def test_the_library_takes_any_executor(lab):
    location = sigkit.KeyLocation(p12=lab.path("bob.p12"))
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, get_context("spawn")) as processes:
        for name, signer, executor in (("a", lab.signer(), threads), ("b", location, processes)):
            outcomes = sigkit.sign_many(invoices(6), signer, out_dir=f"out/{name}", create=True, executor=executor)
            assert [outcome.result.field for outcome in outcomes] == ["Signature1"] * 6
        assert [outcome.status for outcome in sigkit.verify_many(["out"], trust=lab.root, executor=processes)] == [
            0
        ] * 12
        with pytest.raises(sigkit.InputError, match="KeyLocation"):
            list(sigkit.sign_many(["in"], lab.signer(), out_dir="out/c", create=True, executor=processes))


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_leaves_no_partial_file_and_a_rerun_finishes(lab, jobs):
    invoices(300)
    words = ["sign", "in", "--create", *lab.options(), "--tsa", lab.tsa_url, "--out-dir", "out", "--jobs", str(jobs)]
    with subprocess.Popen(
        [*COMMAND, *words],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as batch:
        wait_for(lambda: len(outputs()) > 3)
        os.killpg(batch.pid, signal.SIGINT)
        assert "Traceback" not in batch.stderr.read()
    assert batch.returncode == 130
    done = len(outputs())
    assert done < 300 and each_is_signed_once(lab, done)
    assert f"{done} skipped" in process(*(word for word in words if word not in ("--tsa", lab.tsa_url))).out
    assert each_is_signed_once(lab, 300)


def test_a_terminal_gets_a_progress_bar(lab):
    invoices(3)
    ours, theirs = pty.openpty()
    words = [*COMMAND, "sign", "in", "--create", *lab.options(), "--out-dir", "out", "--json"]
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=theirs, env={**os.environ, "TERM": "xterm"}, check=True)
    assert b"3/3" in os.read(ours, 1 << 16)
    assert done.stdout.count(b"\n") == 3 and b"\x1b" not in done.stdout


def test_dask_workers_open_the_key_themselves_and_one_may_die(lab):
    distributed = pytest.importorskip("distributed")
    cipher = serialization.BestAvailableEncryption(b"only on workers")
    key = pdfs.stored(
        "key.pem",
        lab.pki.key("bob").private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, cipher),
    )
    invoices(300)
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **on_loopback) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        start += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--nthreads", "1"]
        environment = {**os.environ, "SIGKIT_KEY_PASSWORD": "only on workers"}
        workers = [subprocess.Popen(start, env=environment, cwd="in", stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            words = [
                "sign",
                "in",
                "--create",
                "--key",
                key,
                "--cert",
                lab.path("bob.pem"),
                "--chain",
                lab.path("staff.pem"),
            ]
            words += ["--out-dir", "out", "--scheduler", cluster.scheduler_address]
            with subprocess.Popen([*COMMAND, *words], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as batch:
                wait_for(lambda: len(outputs()) > 20 or batch.poll() is not None)
                workers[0].kill()
                assert len(outputs()) < 300
            assert batch.returncode == 0
        finally:
            for worker in workers:
                worker.kill(), worker.wait()
    assert each_is_signed_once(lab, 300)
