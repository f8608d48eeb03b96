"""iText 5 as the other party to a hybrid XFA form."""

import subprocess
from pathlib import Path

import pytest

import sigkit

from support import pdfs, programs, xfa
from support.judges import tool
from support.xfa import MEMO

JARS = [f"/usr/share/java/{name}.jar" for name in ("itext5", "bcprov", "bcpkix", "bcutil")]


def test_each_reads_what_the_other_fills(lab):
    if not all(Path(jar).exists() for jar in JARS):
        pytest.skip("iText 5 is not installed")
    files = []
    for single in (False, True):
        filled = sigkit.fill(lab.sign(xfa.hybrid(single=single), "approval"), {MEMO: "ours"}).data
        files += [str(pdfs.stored(f"{single}.pdf", filled)), f"{single}-out.pdf"]
    java = [tool("java"), "-XX:TieredStopAtLevel=1", "-cp", ":".join(JARS), programs.FOLDER / "XfaFill.java"]
    printed = subprocess.run([*java, MEMO, "theirs", *files], capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["ours", "ours"]
    for output in files[1::2]:
        assert xfa.record(Path(output).read_bytes()).findtext("memo") == "theirs"
        report = lab.verify(output)
        assert report.ok, report.findings
        assert [change.new for change in report.changes if change.field == MEMO] == ["ours", "theirs"]
