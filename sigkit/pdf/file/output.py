"""Writes a file whole or not at all, and never over one that is to be kept."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from sigkit.basics.inputs import FilePath, reason_of
from sigkit.errors import InputError
from sigkit.pdf.file.source import Source

_HEADER_WITHIN = 1024  # readers take a file for a PDF if its header is this near the start
_BOUND_TO_CONTENT = {"security.capability", "security.ima", "security.evm"}


@dataclass(frozen=True)
class _Guarded:
    name: str
    no_clobber: bool
    is_pdf: bool

    def __fspath__(self) -> str:
        return self.name

    def __str__(self) -> str:
        return self.name


def guarded(path: FilePath | None, *, no_clobber: bool, is_pdf: bool = True) -> FilePath | None:
    """Raises now, before any work is done, if the output may not be written. `write_file` checks again."""
    if path is None:
        return None
    output = _guard(path, no_clobber=no_clobber, is_pdf=is_pdf)
    with _naming(output):
        _check(output)
    return output


def write_file(path: FilePath, content: Source | bytes) -> None:
    """Goes through a temporary file and a rename. If `path` is the source's own file, it must not have changed."""
    source = Source(content) if isinstance(content, bytes) else content
    start = b"".join(source.chunks(0, min(source.size, _HEADER_WITHIN)))
    output = _guard(path, no_clobber=False, is_pdf=b"%PDF-" in start)
    with _naming(output):
        existing = _check(output)
        if existing and not stat.S_ISREG(existing.st_mode):
            with open(path, "wb") as device:
                device.writelines(source.chunks(0, source.size))
            return
        _replace(output, source, existing)


def make_folder(path: FilePath) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {os.fspath(path)}: {reason_of(error)}.") from None


def spare_input(document: object, *outputs: FilePath | None) -> None:
    """For outputs that are not a later version of the input, and so must not take its place."""
    for path in filter(None, outputs):
        with contextlib.suppress(OSError, ValueError):
            if isinstance(document, str | os.PathLike) and os.path.samefile(document, path):
                raise InputError(f"Writing to {os.fspath(path)} would destroy an input. Choose another name.")


def _guard(path: FilePath, *, no_clobber: bool, is_pdf: bool) -> _Guarded:
    if isinstance(path, _Guarded):
        return _Guarded(path.name, path.no_clobber or no_clobber, path.is_pdf and is_pdf)
    if not isinstance(path, str | os.PathLike):
        raise InputError("An output must be a path. Without one, the result's .data holds the bytes.")
    if (name := os.fsdecode(path)).endswith(("/", os.sep)):
        raise InputError(f"Cannot write {name}: that is the name of a folder.")
    return _Guarded(name, no_clobber, is_pdf)


@contextlib.contextmanager
def _naming(output: _Guarded) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write {output}: {reason_of(error)}.") from None


def _check(output: _Guarded) -> os.stat_result | None:
    """Gives what is there now. A device or a pipe holds nothing that could be lost."""
    existing = os.stat(output) if os.path.exists(output) else None
    if existing and stat.S_ISREG(existing.st_mode):
        if output.no_clobber:
            raise InputError(f"{output} exists already, and --no-clobber keeps it. Choose another name.")
        if not existing.st_mode & 0o222 or not os.access(output, os.W_OK):  # root has access to everything
            raise InputError(f"Cannot write {output}: it is read-only. Choose another name.")
        if not output.is_pdf:
            with open(output, "rb") as file:
                if b"%PDF-" in file.read(_HEADER_WITHIN):
                    raise InputError(f"Writing to {output} would destroy a PDF. Choose another name.")
    return existing


def _replace(output: _Guarded, source: Source, existing: os.stat_result | None) -> None:
    target = os.path.realpath(output)
    temporary = os.path.join(os.path.dirname(target), f".sigkit-{os.urandom(8).hex()}.tmp")
    nameless = _nameless_file(os.path.dirname(target))
    try:
        with nameless or open(temporary, "xb") as file:
            if existing:
                _inherit(file.fileno(), target, existing)
            _copy(source, file)
            file.flush()
            if existing:
                os.fsync(file.fileno())  # a power cut must not cost the file that is replaced
            _claim(source, target)
            if nameless:
                with contextlib.suppress(FileExistsError):
                    return _give_name(nameless, target)
                _give_name(nameless, temporary)
        _rename(temporary, target, output)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def _rename(temporary: str, target: str, output: _Guarded) -> None:
    """A link fails if the name is taken, so a file that has appeared meanwhile is checked too."""
    try:
        os.link(temporary, target)
    except OSError:  # also on a disk without links
        _check(output)
        os.replace(temporary, target)
    else:
        os.unlink(temporary)


def _inherit(descriptor: int, target: str, existing: os.stat_result) -> None:
    """The group, the owner and the extended attributes, each as far as this user may set it; and the mode."""
    if hasattr(os, "fchown"):
        for owner, group in ((-1, existing.st_gid), (existing.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.fchown(descriptor, owner, group)
    if hasattr(os, "listxattr"):
        with contextlib.suppress(OSError):
            for name in set(os.listxattr(target)) - _BOUND_TO_CONTENT:
                with contextlib.suppress(OSError):
                    os.setxattr(descriptor, name, os.getxattr(target, name))
    if hasattr(os, "fchmod"):
        os.fchmod(descriptor, stat.S_IMODE(existing.st_mode))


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
