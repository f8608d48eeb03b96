"""Checked lists in the user's cache folder."""

import contextlib
import hashlib
import os
import sys
import tempfile
from pathlib import Path

import msgspec

from sigkit.pki.lists.model import Held

FETCHED = "eu"
_FORMAT = "lists-1"  # changes whenever the model, or how a list is checked or read, does
_MOST_FOLDERS = 8


def cache_folder() -> Path:
    if own := os.environ.get("SIGKIT_CACHE"):
        return Path(own, _FORMAT)
    base = os.environ.get("XDG_CACHE_HOME", "")
    if not os.path.isabs(base):
        usual = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}
        base = os.path.expanduser(usual.get(sys.platform, "~/.cache"))
    return Path(base, "sigkit", _FORMAT)


def recall(name: str) -> Held | None:
    """None if nothing is kept under the name, or it is damaged."""
    try:
        data = memoryview((cache_folder() / name).read_bytes())
        return msgspec.msgpack.decode(data[32:], type=Held) if hashlib.sha256(data[32:]).digest() == data[:32] else None
    except (OSError, msgspec.DecodeError):
        return None


def keep(name: str, held: Held) -> None:
    """Raises OSError, and then leaves what was kept before."""
    folder, data = cache_folder(), msgspec.msgpack.encode(held)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, temporary = tempfile.mkstemp(dir=folder, prefix=".")
    try:
        with open(descriptor, "wb") as file:
            file.write(hashlib.sha256(data).digest() + data)
            file.flush()
            os.fsync(descriptor)
        os.replace(temporary, folder / name)
    finally:
        Path(temporary).unlink(missing_ok=True)


def keep_folder(name: str, held: Held) -> None:
    """The folder can always be checked again, so a cache that cannot be written only costs time."""
    with contextlib.suppress(OSError):
        keep(name, held)
        for old in sorted(cache_folder().glob("folder-*"), key=os.path.getmtime)[:-_MOST_FOLDERS]:
            old.unlink()
