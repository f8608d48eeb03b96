"""Writes a file whole or not at all."""

import contextlib
import os
import stat
import sys
from typing import BinaryIO

from sigkit.basics.inputs import FilePath, reason_of
from sigkit.errors import InputError
from sigkit.pdf.file.source import Source


def write_file(path: FilePath, content: Source | bytes) -> None:
    """Goes through a temporary file and a rename. If `path` is the source's own file, it must not have changed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("An output must be a path. Without one, the result's .data holds the bytes.")
    if os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"Cannot write {os.fspath(path)}: that is the name of a folder.")
    source = Source(content) if isinstance(content, bytes) else content
    try:
        existing = os.stat(path) if os.path.exists(path) else None
        if existing and not stat.S_ISREG(existing.st_mode):
            with open(path, "wb") as device:
                device.writelines(source.chunks(0, source.size))
            return
        _replace(os.path.realpath(path), source, existing)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write {os.fspath(path)}: {reason_of(error)}.") from None


def spare_input(document: object, *outputs: FilePath | None) -> None:
    """For outputs that are not a later version of the input, and so must not take its place."""
    for path in filter(None, outputs):
        with contextlib.suppress(OSError, ValueError):
            if isinstance(document, str | os.PathLike) and os.path.samefile(document, path):
                raise InputError(f"Writing to {os.fspath(path)} would destroy an input. Choose another name.")


def _replace(target: str, source: Source, existing: os.stat_result | None) -> None:
    temporary = os.path.join(os.path.dirname(target), f".sigkit-{os.urandom(8).hex()}.tmp")
    nameless = _nameless_file(os.path.dirname(target))
    try:
        with nameless or open(temporary, "xb") as file:
            if existing and hasattr(os, "fchmod"):
                os.fchmod(file.fileno(), stat.S_IMODE(existing.st_mode))
            _copy(source, file)
            file.flush()
            if existing:
                os.fsync(file.fileno())  # a power cut must not cost the file that is replaced
            _claim(source, target)
            if nameless:
                with contextlib.suppress(FileExistsError):
                    return _give_name(nameless, target)
                _give_name(nameless, temporary)
        os.replace(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def _nameless_file(folder: str) -> BinaryIO | None:
    """On Linux a file can get its name once it is complete, so that even a kill leaves no part of it behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return open(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def _give_name(file: BinaryIO, path: str) -> None:
    # A directory descriptor, unused for an absolute path, makes Python call linkat, which follows the link.
    os.link(f"/proc/self/fd/{file.fileno()}", path, src_dir_fd=file.fileno())


def _copy(source: Source, file: BinaryIO) -> None:
    done = 0
    if source.file and hasattr(os, "copy_file_range"):
        with contextlib.suppress(OSError):  # the plain copy below takes over, or meets the same fault
            while done < source.on_disk and (
                step := os.copy_file_range(source.file.fileno(), file.fileno(), source.on_disk - done, done)
            ):
                done += step
    file.writelines(source.chunks(done, source.size))


def _claim(source: Source, target: str) -> None:
    """Two writers of one file both hold its old inode, so a lock on that puts their checks and renames in turn."""
    if source.file and source.path and source.opened_as:
        in_place = os.path.realpath(source.path) == target
        if in_place and sys.platform != "win32":
            import fcntl

            fcntl.flock(source.file, fcntl.LOCK_EX)  # released when the source closes
        if in_place or source.on_disk:
            now, then = os.stat(target if in_place else source.file.fileno()), source.opened_as
            if (now.st_ino, now.st_size, now.st_mtime_ns) != (then.st_ino, then.st_size, then.st_mtime_ns):
                raise InputError(f"{source.name} changed after it was read, so nothing was written. Try again.")
        if in_place and sys.platform == "win32":
            source.close()  # Windows replaces no file that is open
