"""Nothing is lost or half written."""

import os
import resource
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sigkit
from sigkit.pki.envelopes.algorithms import Scheme

from support import pdfs
from support.command import command, process


@pytest.fixture
def files():
    contents = {"in.pdf": pdfs.form(), "out.pdf": b"earlier output"}
    for name, data in contents.items():
        pdfs.stored(name, data)
    yield
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == contents


@pytest.mark.parametrize("output", ["in.pdf", "out.pdf"])
def test_a_full_disk_leaves_the_files_as_they_were(lab, files, output):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    ran = process("sign", "in.pdf", "--field", "first", *lab.options(), "-o", output, preexec_fn=fill_the_disk)
    assert (ran.status, ran.err) == (2, f"Cannot write {output}: File too large.\n")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a kill leaves a hidden temporary file")
@pytest.mark.parametrize("output", ["in.pdf", "out.pdf"])
def test_a_kill_in_mid_write_leaves_the_files_as_they_were(lab, files, output):
    script = "import os, sigkit.cli; os.fsync = lambda _: os.kill(os.getpid(), 9); sigkit.cli.main()"
    words = ["sign", "in.pdf", "--field", "first", *lab.options(), "-o", output]
    assert subprocess.run([sys.executable, "-c", script, *words], check=False).returncode == -signal.SIGKILL


@pytest.mark.parametrize(
    "words",
    [("inspect", "--preview"), ("inspect", "--revision", "1", "-o"), ("verify", "--html")],
)
def test_a_side_output_never_replaces_the_input(files, words):
    assert "would destroy an input" in command(words[0], "in.pdf", *words[1:], "./in.pdf").err


def test_of_two_signers_of_one_file_the_second_is_told(lab):
    path, both_have_read = pdfs.stored("shared.pdf", pdfs.form()), threading.Barrier(2)

    def sign_bytes(data, digest):
        both_have_read.wait(30)
        return lab.pki.key("alice").sign(data, *Scheme("rsa", digest).arguments())

    signer = sigkit.Signer.from_function([lab.path("alice.pem"), lab.path("staff.pem")], sign_bytes)
    with ThreadPoolExecutor(2) as pool:
        attempts = [pool.submit(sigkit.sign, path, signer, field=name, output=path) for name in ("first", "second")]
    (lost,), (won,) = (
        [attempt for attempt in attempts if bool(attempt.exception()) == failed] for failed in (True, False)
    )
    assert "changed after it was read" in str(lost.exception())
    assert [signature.field for signature in lab.verify(path).signatures] == [won.result().field]
    assert os.listdir() == [path]


def test_an_output_that_is_a_link_stays_one(lab):
    os.symlink(pdfs.stored("real.pdf", pdfs.form()), "link.pdf")
    lab.sign("link.pdf", output="link.pdf")
    assert Path("link.pdf").is_symlink() and lab.verify("real.pdf").ok
