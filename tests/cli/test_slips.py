"""Nothing is lost by a slip, and advice fits the caller."""

import os
import pickle
import subprocess
from pathlib import Path

import pytest

import sigkit
from sigkit.pdf.file.output import guarded, write_file

from support import pdfs
from support.command import COMMAND, command


@pytest.mark.parametrize(("flag", "name"), [("--export", "other.json"), ("--preview", "other.pdf")])
def test_no_export_or_picture_replaces_a_pdf(flag, name):
    content = pdfs.form()
    ran = command("inspect", pdfs.stored("in.pdf", content), flag, pdfs.stored(name, content))
    assert (ran.status, "destroy a PDF" in ran.err, Path(name).read_bytes()) == (2, True, content)


def test_a_read_only_file_is_kept():
    os.chmod(pdfs.stored("out", b"old"), 0o444)
    with pytest.raises(sigkit.InputError, match="read-only"):
        write_file("out", b"new")
    assert Path("out").read_bytes() == b"old"


def test_no_clobber_keeps_a_file_that_appears_meanwhile():
    output = pickle.loads(pickle.dumps(guarded("out", no_clobber=True)))
    pdfs.stored("out", b"old")
    with pytest.raises(sigkit.InputError, match="exists already"):
        write_file(output, b"new")
    assert Path("out").read_bytes() == b"old"


def test_a_replaced_file_keeps_its_owner_and_attributes():
    pdfs.stored("out", b"old")
    try:
        os.setxattr("out", "user.case", b"7")
    except (OSError, AttributeError):
        pytest.skip("no extended attributes here")
    owner = (1234, 4321) if os.geteuid() == 0 else (os.getuid(), os.getgid())
    os.chown("out", *owner)
    write_file("out", b"new")
    assert (os.stat("out").st_uid, os.stat("out").st_gid, os.getxattr("out", "user.case")) == (*owner, b"7")


def test_advice_fits_the_caller_and_spares_a_file_name():
    source, taken = pdfs.stored("in.pdf", pdfs.form()), pdfs.stored("a --field b.json", b"{}")
    with pytest.raises(
        sigkit.InputError, match=r"^a --field b\.json exists already, and no_clobber=True keeps"
    ) as caught:
        sigkit.inspect(source, export=taken, no_clobber=True)
    assert caught.value.findings[0].message == str(caught.value)
    assert "and --no-clobber keeps" in command("inspect", source, "--export", taken, "--no-clobber").err


def test_a_batch_skips_macos_files_and_advises_keywords(lab):
    os.mkdir("in")
    pdfs.stored("in/._a.pdf", b"\x00\x05\x16\x07"), pdfs.stored("in/a.pdf", pdfs.form())
    signer = sigkit.Signer.from_certificate(lab.path("bob.pem"))
    for given in (["in"], ["in/._a.pdf", "in/a.pdf"]):
        (outcome,) = sigkit.sign_many(given, signer, field="x --tsa y", dry_run=True)
        message = outcome.result.findings[0].message
        assert '"x --tsa y"' in message and "create=True adds it" in message


def test_a_signer_advises_keywords(lab):
    with pytest.raises(sigkit.InputError, match="cert="):
        sigkit.Signer.from_files(lab.path("bob.key"))


@pytest.mark.parametrize("words", [["--help"], ["--version"], ["inspect", "in.pdf"]])
def test_a_closed_stdout_gives_exit_2(words):
    pdfs.stored("in.pdf", pdfs.form())
    reader, writer = os.pipe()
    os.close(reader)
    for start in ([], ["sh", "-c", 'exec "$@" >&-', "sh"]):
        ran = subprocess.run([*start, *COMMAND, *words], stdout=writer, stderr=subprocess.PIPE, check=False)
        assert (ran.returncode, b"Traceback" in ran.stderr) == (2, False)
    os.close(writer)
