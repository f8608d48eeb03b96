"""Times sigkit and its rivals in turn, and prints the tables of docs/performance.md.

python benchmarks/run.py [library] [commands] [trust] [scaling] [batch]
"""

import compileall
import gc
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import files
from rivals import PyHanko, itext_times, program

import sigkit
from certs import Entity
from tsa_mock import MockServer

# A child's peak memory begins at its parent's size, so a small parent starts the command.
PEAK = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); print(r.getrusage(-1).ru_maxrss)"
HASH = "import hashlib, sys; hashlib.file_digest(open(sys.argv[1], 'rb'), 'sha256')"
COPY = "; import shutil; shutil.copyfile(*sys.argv[1:])"
LONG = 3  # seconds, beside which a cold start does not show


def medians(*jobs, runs, before=lambda: None):
    """The jobs take turns, so that a busy moment hits them all. A first turn warms up, unless it takes long."""
    times = [[] for _ in jobs]
    for turn in range(runs + 1):
        if turn == runs and sum(own[0] for own in times) > LONG:
            break
        for job, own in zip(jobs, times, strict=True):
            before()
            gc.collect()  # so that no job pays for another's garbage
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return [statistics.median(own[-runs:]) for own in times]


def command(words, status=0):
    def run():
        done = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False)
        assert done.returncode == status, done

    return run


def peak(words):
    done = subprocess.run([sys.executable, "-c", PEAK, *words], capture_output=True, check=True)
    return f"{int(done.stdout.split()[-1]) >> 10} MB"


def span(seconds):
    return (
        ""
        if seconds is None
        else f"{seconds:.2f} s"
        if seconds >= 1
        else f"{seconds * 1000:.{1 if seconds < 0.1 else 0}f} ms"
    )


def against(theirs, ours):
    return f"{span(theirs)} ({theirs / ours:.1f}×)" if theirs else ""


def table(*headings):
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


class Server(MockServer):
    crl = None  # to serve for the staff CA

    def answer(self, path, body):
        if self.crl and path == "/crl/staff":
            return 200, "application/pkix-crl", self.crl
        return super().answer(path, body)


class Bench:
    def __init__(self, folder, server):
        self.folder, self.out = folder, folder / "out.pdf"
        self.server, self.pki = server, server.pki
        self.key, self.cert, self.chain, self.root = (
            self.pki.folder / name for name in ("alice.key", "alice.pem", "staff.pem", "root.pem")
        )
        self.signer = sigkit.Signer.from_files(self.key, self.cert, self.chain)
        self.rival = PyHanko(self.pki)

    def made(self, **shape):
        return files.document(self.folder / f"{'-'.join(f'{key}{value}' for key, value in shape.items())}.pdf", **shape)

    def sign(self, data, times=1):
        for _ in range(times):
            data = sigkit.sign(data, self.signer, create=True).data
        return data

    def verify(self, data):
        assert sigkit.verify(data, trust=self.root).ok

    def sign_command(self, source, *words):
        return [
            program("sigkit"),
            "sign",
            source,
            "--create",
            "--key",
            self.key,
            "--cert",
            self.cert,
            "--chain",
            self.chain,
            *words,
        ]

    def verify_command(self, source, *words):
        return [program("sigkit"), "verify", source, "--trust", self.root, *words]

    def copies(self, name, data, count):
        (folder := self.folder / name).mkdir()
        for number in range(count):
            (folder / f"{number}.pdf").write_bytes(data)
        return folder

    def sign_long_term(self, data, entity):
        self.pki.issue(entity)
        signer = sigkit.Signer.from_files(
            *(self.pki.folder / f"{entity.name}.{end}" for end in ("key", "pem")), self.chain
        )
        return sigkit.sign(data, signer, create=True, profile="B-LT", tsa=f"{self.pki.url}/tsa", trust=self.root).data

    def clear(self):
        self.out.unlink(missing_ok=True)

    def library(self):
        table("Library", "sigkit", "pyHanko", "pyHanko, key kept loaded", "iText 5, warm JVM")
        paths = {
            "3 pages": self.made(pages=3),
            "a form of 1,000 fields": self.made(fields=1000),
            "5,000 pages": self.made(pages=5000),
        }
        for (name, path), itext in zip(paths.items(), itext_times(self.pki, list(paths.values())), strict=True):
            data, rival = path.read_bytes(), self.rival
            ours, *theirs = medians(
                lambda data=data: self.sign(data),
                lambda data=data, rival=rival: rival.sign(data, rival.plain),
                lambda data=data, rival=rival: rival.sign(data, rival.kept),
                runs=9,
            )
            row(f"Sign {name}", span(ours), *(against(other, ours) for other in (*theirs, itext)))
        signed = self.sign(self.made(fields=1000).read_bytes(), 10)
        ours, theirs = medians(lambda: self.verify(signed), lambda: self.rival.verify(signed), runs=3)
        row("Verify 10 signatures on that form", span(ours), against(theirs, ours), "", "")

    def commands(self):
        table("Command, cold", "sigkit", "pyHanko", "Copying and hashing alone", "sigkit's peak memory")
        for name, megabytes in (("3 pages", 0), ("a 200 MB scan", 200), ("a 2 GB scan", 2048)):
            source = files.scan(self.folder / "scan.pdf", megabytes) if megabytes else self.made(pages=3)
            signing = self.sign_command(source, "-o", self.out)
            jobs = [
                signing,
                self.rival.sign_command(source, self.out),
                [sys.executable, "-c", HASH + COPY, source, self.out],
            ]
            self.compare(f"Sign {name}", jobs, megabytes, self.clear)
            source.unlink()
            jobs = [
                self.verify_command(self.out),
                self.rival.verify_command(self.out),
                [sys.executable, "-c", HASH, self.out],
            ]
            self.compare(f"Verify {name}", jobs, megabytes, lambda: None)
        self.clear()

    def compare(self, name, jobs, megabytes, before):
        ours, theirs, bare = medians(*map(command, jobs), runs={0: 9, 200: 3}.get(megabytes, 1), before=before)
        before()
        row(
            name,
            span(ours),
            against(theirs, ours),
            f"{span(bare)} (sigkit takes {ours / bare:.2f}×)" if megabytes else "",
            peak(jobs[0]),
        )

    def trust(self):
        table("Verify with real trust data, cold", "Without", "With", "Ratio", "Difference")
        for name, jobs, runs in (*self.many_anchors(), *self.many_answers(), *self.long_list()):
            without, with_it = medians(*jobs, runs=runs)
            row(name, span(without), span(with_it), f"{with_it / without:.2f}", span(with_it - without))

    def many_anchors(self):
        signed, bundle = self.folder / "small.pdf", files.bundle(self.folder / "bundle.pem", 3600)
        signed.write_bytes(self.sign(self.made(pages=3).read_bytes()))
        jobs = self.verify_command(signed), self.verify_command(signed, "--trust", bundle)
        yield "3,600 more trusted certificates", map(command, jobs), 9

    def many_answers(self):
        signed, data = self.folder / "answers.pdf", self.made(pages=3).read_bytes()
        for number in range(24):
            data = self.sign_long_term(data, Entity(f"signer{number}", f"CN=Signer {number}", services=("ocsp",)))
        signed.write_bytes(data)
        untrusted = command([program("sigkit"), "verify", signed], status=3)
        trusted = command(self.verify_command(signed, "--offline", "--require-revocation"))
        yield "24 signatures with OCSP answers, their root trusted", (untrusted, trusted), 5

    def long_list(self):
        folders = []
        for count in (0, 200_000):
            self.server.crl = files.revocation_list(self.pki, "staff", count)
            entity = Entity(f"listed{count}", "CN=Listed", services=("crl",))
            data = self.sign_long_term(self.made(pages=3).read_bytes(), entity)
            folders.append(self.copies(f"crl{count}", data, 20))
        self.server.crl = None
        for name, file, words in (
            ("200,000 entries in the file's CRL", "0.pdf", ["--offline"]),
            ("The same in a batch of 20, in 1 process", "", ["--offline", "--jobs", "1"]),
        ):
            jobs = [command(self.verify_command(folder / file, "--require-revocation", *words)) for folder in folders]
            yield name, jobs, 3

    def scaling(self):
        table("Ten times the work", "Small", "Large", "Ratio")
        form = self.made(fields=1000).read_bytes()
        for name, work, sizes in (
            ("Sign, 1,000 and 10,000 fields", self.sign, [self.made(fields=n).read_bytes() for n in (1000, 10000)]),
            ("Sign, 500 and 5,000 pages", self.sign, [self.made(pages=n).read_bytes() for n in (500, 5000)]),
            (
                "Verify 2 signatures, 1,000 and 10,000 fields",
                self.verify,
                [self.sign(self.made(fields=n).read_bytes(), 2) for n in (1000, 10000)],
            ),
            (
                "Verify 2 signatures, 500 and 5,000 pages",
                self.verify,
                [self.sign(self.made(pages=n).read_bytes(), 2) for n in (500, 5000)],
            ),
            ("Verify 5 and 50 signatures, 1,000 fields", self.verify, [self.sign(form, n) for n in (5, 50)]),
            (
                "Verify 5 and 50 signatures, 3 pages",
                self.verify,
                [self.sign(self.made(pages=3).read_bytes(), n) for n in (5, 50)],
            ),
        ):
            small, large = medians(*(lambda data=data, work=work: work(data) for data in sizes), runs=5)
            row(name, span(small), span(large), f"{large / small:.1f}")

    def batch(self):
        table("1,000 files of 3 pages, one command", "1 process", "2 processes", "Ratio")
        inputs, outputs = self.copies("in", self.made(pages=3).read_bytes(), 1000), self.folder / "signed"
        for name, words, before in (
            (
                "Sign",
                self.sign_command(inputs, "--out-dir", outputs),
                lambda: shutil.rmtree(outputs, ignore_errors=True),
            ),
            ("Verify", self.verify_command(outputs), lambda: None),
        ):
            one, two = medians(*(command([*words, "--jobs", jobs]) for jobs in "12"), runs=3, before=before)
            row(name, span(one), span(two), f"{one / two:.2f}")
        self.merge()

    def merge(self):
        table("1,000 letters of 5 fields, one command", "Sealing files", "Filling and sealing CSV rows", "Ratio")
        form, rows, outputs = self.made(fields=5), self.folder / "rows.csv", self.folder / "letters"
        lines = [",".join(f"Customer {number} item {field}" for field in range(5)) for number in range(1000)]
        rows.write_text("\n".join([",".join(f"field{field}" for field in range(5)), *lines]))
        sealed, merged = medians(
            command(self.sign_command(self.copies("forms", form.read_bytes(), 1000), "--out-dir", outputs)),
            command(self.sign_command(form, "--data", rows, "--out-dir", outputs)),
            runs=3,
            before=lambda: shutil.rmtree(outputs, ignore_errors=True),
        )
        row("A process for each core", span(sealed), span(merged), f"{merged / sealed:.2f}")


if __name__ == "__main__":
    compileall.compile_dir(Path(sigkit.__file__).parent, quiet=1)  # as pip does for all but an editable install
    versions = ", ".join(f"{name} {version(name)}" for name in ("sigkit", "pyHanko", "pikepdf"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}")
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch, "pki")) as server:
        bench = Bench(Path(scratch), server)
        for part in sys.argv[1:] or ("library", "commands", "trust", "scaling", "batch"):
            getattr(bench, part)()
