"""The process in which PDFium reads documents, so that a hostile one can stall or crash only this.

It is run as a script. A request is a line of JSON. A reply is a line of JSON, and then as many bytes as it announces.
"""

import ctypes
import io
import json
import os
import re
import sys
import unicodedata
from contextlib import closing
from typing import Any

import pypdfium2 as pdfium
from pypdfium2 import raw

_ALIKE = str.maketrans("\u2018\u2019\u201c\u201d\u2010\ufffe\xad", "''\"\"-\2\2")


class _Prefix(io.FileIO):
    """A file that ends early."""

    end = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        return super().seek(self.end + offset) if whence == os.SEEK_END else super().seek(offset, whence)


class _Server:
    def __init__(self) -> None:
        self._open: dict[int, pdfium.PdfDocument] = {}

    def open(self, key: int, path: str, end: int, password: str) -> tuple[Any, bytes]:
        file = _Prefix(path)
        file.end = end
        pdf = self._open[key] = pdfium.PdfDocument(file, password=password or None, autoclose=True)
        pdf.init_forms()  # or no widget is drawn
        if pdf.formenv:
            raw.FPDF_SetFormFieldHighlightAlpha(pdf.formenv, 0)
        return len(pdf), b""

    def close(self, key: int) -> tuple[Any, bytes]:
        self._open.pop(key).close()
        return None, b""

    def picture(self, key: int, page: int, longest_side: int) -> tuple[Any, bytes]:
        with closing(self._open[key][page - 1]) as loaded:
            picture = loaded.render(scale=longest_side / max(*loaded.get_size(), 1e-3)).to_pil().convert("RGB")
            return picture.size, picture.tobytes()

    def text(self, key: int, page: int) -> tuple[Any, bytes]:
        with closing(self._open[key][page - 1]) as loaded, closing(loaded.get_textpage()) as content:
            return content.get_text_range(), b""

    def find(self, key: int, page: int, text: str) -> tuple[Any, bytes]:
        found, x, y = [], ctypes.c_double(), ctypes.c_double()
        with (
            closing(self._open[key][page - 1]) as loaded,
            closing(loaded.get_textpage()) as content,
            closing(content.search(text, match_case=True)) as search,
        ):
            while match := search.get_next():
                if raw.FPDFText_GetCharOrigin(content, match[0], ctypes.byref(x), ctypes.byref(y)):
                    found.append((x.value, y.value))
        return found, b""

    def spans(self, key: int, page: int, text: str) -> tuple[Any, bytes]:
        """PDFium may put lines out of order unless it sees them upright, so the page is turned until it does."""
        with closing(self._open[key][page - 1]) as loaded:
            own = loaded.get_rotation()
            try:
                for turn in (0, 90, 180, 270):
                    loaded.set_rotation((own + turn) % 360)
                    with closing(loaded.get_textpage()) as content:
                        if (found := _spans(content, text)) is not None:
                            return found, b""
            finally:
                loaded.set_rotation(own)
        return [], b""


def _spans(content: Any, text: str) -> list[Any] | None:
    """None if there is no match, but most of the words are there."""
    codes = (raw.FPDFText_GetUnicode(content, index) for index in range(content.count_chars()))
    letters = [_plain(chr(min(code, sys.maxunicode))) for code in codes]
    owners = [index for index, letter in enumerate(letters) for _ in letter]
    whole, words, found = "".join(letters), _plain(text).split(), []
    for match in re.finditer(_pattern(text), whole):
        if inked := [index for index in dict.fromkeys(owners[slice(*match.span())]) if letters[index].strip()]:
            found.append((_origin(content, inked[0]), _quads(content, inked)))
    return None if not found and 2 * sum(word in whole for word in words) > len(words) else found


def _plain(text: str) -> str:
    """Without ligatures or curly quotes. PDFium gives a hyphen at the end of a line as one of two controls."""
    return unicodedata.normalize("NFKD", text).translate(_ALIKE)


def _pattern(text: str) -> str:
    def letter(character: str) -> str:
        own = "[-\2]" if character == "-" else re.escape(character)
        return own + (r"(?:\r\n)?" if character == "-" or character >= "\u2e80" else "")

    return r"\s+".join(r"(?:\x02\s*)?".join(map(letter, word)) for word in _plain(text).split())


def _origin(content: Any, index: int) -> tuple[float, float]:
    x, y = ctypes.c_double(), ctypes.c_double()
    raw.FPDFText_GetCharOrigin(content, index, ctypes.byref(x), ctypes.byref(y))
    return x.value, y.value


def _quads(content: Any, indexes: list[int]) -> list[float]:
    """One for each line, turned as its text is."""
    rows: list[tuple[complex, float, list[complex]]] = []
    for index in indexes:
        matrix = raw.FS_MATRIX()
        raw.FPDFText_GetMatrix(content, index, ctypes.byref(matrix))
        along = max((1 + 0j, 1j, -1 + 0j, -1j), key=lambda way: (complex(matrix.a, matrix.b) / way).real)
        left, bottom, right, top = content.get_charbox(index, loose=True)
        box = [complex(left, bottom) / along, complex(right, top) / along]
        level = (complex(*_origin(content, index)) / along).imag
        if not rows or rows[-1][0] != along or abs(rows[-1][1] - level) > abs((box[1] - box[0]).imag) * 0.7:
            rows.append((along, level, []))
        rows[-1][2].extend(box)
    corners = []
    for along, _, points in rows:
        xs, ys = [point.real for point in points], [point.imag for point in points]
        corners += [complex(x, y) * along for y in (max(ys), min(ys)) for x in (min(xs), max(xs))]
    return [round(part, 3) for corner in corners for part in (corner.real, corner.imag)]


def _limit_memory(most: int) -> None:
    if sys.platform == "linux":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (most if soft < 0 else min(soft, most), hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def main() -> None:
    import faulthandler
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _limit_memory(int(sys.argv[1]))
    server = _Server()
    for line in sys.stdin.buffer:
        seconds, action, *arguments = json.loads(line)
        faulthandler.dump_traceback_later(seconds, exit=True)  # works while PDFium is busy, and without a parent
        try:
            result, data = getattr(server, action)(*arguments)
            reply = {"result": result, "size": len(data)}
        except (pdfium.PdfiumError, ValueError, OSError, MemoryError) as error:
            reply, data = {"error": str(error) or "there is not enough memory"}, b""
        faulthandler.cancel_dump_traceback_later()
        sys.stdout.buffer.write(json.dumps(reply).encode() + b"\n" + data)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
