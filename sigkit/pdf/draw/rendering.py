"""Page pictures and text search, by PDFium in a child process with bounds on its time and memory."""

import atexit
import itertools
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from sigkit.errors import InputError
from sigkit.pdf.file import limits
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.revisions import Revision
from sigkit.pdf.file.source import Source
from sigkit.rules.words import composed

if TYPE_CHECKING:
    from PIL.Image import Image

_SCRIPT = os.path.join(os.path.dirname(__file__), "pdfium_child.py")
_keys = itertools.count()


class CannotDraw(InputError):
    pass


class _Child:
    """One serves a process and all its threads, since starting it takes longer than most drawing."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", _SCRIPT, str(limits.DRAWING_MEMORY)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={name: value for name, value in os.environ.items() if not name.startswith("SIGKIT_")}
            | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._owner, self._lock = os.getpid(), threading.Lock()
        atexit.register(self.stop)

    @property
    def is_usable(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def stop(self) -> None:
        if self._owner == os.getpid():
            self._process.kill()
            with suppress(OSError, ValueError):
                self._process.communicate()

    def ask(self, name: str, *request: object) -> tuple[Any, bytes]:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        with self._lock:
            try:
                requests.write(json.dumps([limits.DRAWING_SECONDS, *request]).encode() + b"\n")
                requests.flush()
                reply = json.loads(replies.readline())
                data = replies.read(size := reply.get("size", 0))
                if len(data) < size:
                    raise EOFError
            except (OSError, ValueError, EOFError):
                self.stop()
                bounds = f"{limits.DRAWING_SECONDS:g} seconds or {limits.DRAWING_MEMORY >> 20:,} MB"
                reply = {"error": f"PDFium crashed, or needed more than the limit of {bounds} for a page"}
            except BaseException:  # the reply would go to the next request
                self.stop()
                raise
        if "error" in reply:
            raise CannotDraw(f"The pages of {name} cannot be drawn: {reply['error'].rstrip('.')}.")
        return reply["result"], data


_children: list[_Child] = []


class Renderer:
    def __init__(self, child: _Child, name: str, key: int, pages: int) -> None:
        self._child, self._name, self._key, self.pages = child, name, key, pages

    def picture(self, page: int, longest_side: int) -> "Image":
        from PIL import Image

        size, data = self._child.ask(self._name, "picture", self._key, page, longest_side)
        return Image.frombytes("RGB", (size[0], size[1]), data)

    def text(self, page: int) -> str:
        """Of the page itself, without its fields and comments."""
        return str(self._child.ask(self._name, "text", self._key, page)[0])

    def find(self, text: str, page: int) -> list[tuple[float, float]]:
        """Where each match starts on its baseline, in the page's own space. Unlike the ink, no letter moves that."""
        return [(x, y) for x, y in self._child.ask(self._name, "find", self._key, page, composed(text))[0]]

    def spans(self, text: str, page: int) -> list[tuple[tuple[float, float], tuple[float, ...]]]:
        """Where each match starts, and its QuadPoints. It may run over several lines, and be hyphenated."""
        found = self._child.ask(self._name, "spans", self._key, page, text)[0]
        return [((x, y), tuple(quads)) for (x, y), quads in found]


@contextmanager
def renderer(document: Document, revision: Revision | None = None) -> Iterator[Renderer]:
    """Of the whole file, as a viewer gets it, unless a revision is named."""
    source, key = document.source, next(_keys)
    end = revision.end if revision else source.size
    if not (_children and _children[-1].is_usable):
        _children.append(_Child())
    child = _children[-1]
    with _on_disk(source, end) as path:
        pages, _ = child.ask(source.name, "open", key, path, end, document.password.decode(errors="replace"))
        try:
            yield Renderer(child, source.name, key, pages)
        finally:
            with suppress(CannotDraw):
                child.ask(source.name, "close", key)


@contextmanager
def _on_disk(source: Source, end: int) -> Iterator[str]:
    """A path to the very bytes that were read, whatever has become of the file's name since."""
    if (
        source.file
        and end <= source.on_disk
        and os.path.exists(path := f"/proc/{os.getpid()}/fd/{source.file.fileno()}")
    ):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="sigkit-") as folder:
        with open(path := os.path.join(folder, "drawn.pdf"), "wb") as file:
            file.writelines(source.chunks(0, end))
        yield path
