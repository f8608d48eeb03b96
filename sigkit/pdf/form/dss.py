"""The Document Security Store, which holds validation data (ISO 32000-2 12.8.4.3)."""

from pikepdf import Array, Dictionary, Name, Stream

from sigkit.pdf.file import limits
from sigkit.pdf.file.objects import entries, entry, items
from sigkit.pdf.file.snapshot import READ_ERRORS, Snapshot
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.extensions import declare_pades
from sigkit.rules.evidence import Evidence

_KEYS = {"certificates": ("/Certs", "/Cert"), "ocsps": ("/OCSPs", "/OCSP"), "crls": ("/CRLs", "/CRL")}


def read_dss(snapshot: Snapshot) -> Evidence:
    store = entry(snapshot.root, "/DSS")
    per_signature = entries(entry(store, "/VRI")).values()
    found, room = {}, limits.DECODED_STREAM
    for name, (key, vri_key) in _KEYS.items():
        arrays = [entry(store, key), *(entry(part, vri_key) for part in per_signature)]
        streams = {item.objgen: item for array in arrays for item in items(array) if isinstance(item, Stream)}
        pieces = []
        for data in filter(None, (_data(snapshot, stream) for stream in streams.values())):
            if (room := room - len(data)) < 0:
                raise limits.LimitExceeded(
                    f"The validation data is past the limit of {limits.DECODED_STREAM >> 20} MB."
                )
            pieces.append(data)
        found[name] = tuple(dict.fromkeys(pieces))
    return Evidence(**found)


def _data(snapshot: Snapshot, stream: Stream) -> bytes:
    """Empty if it cannot be decoded. Such a piece vouches for nothing, and a file may as well lack it."""
    try:
        return snapshot.decoder.data(stream)
    except READ_ERRORS:
        return b""


def add_to_dss(update: Update, evidence: Evidence) -> None:
    root, present = update.snapshot.root, read_dss(update.snapshot)
    for name, (key, _) in _KEYS.items():
        for data in getattr(evidence, name):
            if data not in getattr(present, name):
                if not isinstance(entry(root, "/DSS"), Dictionary):
                    update.edit_path(root).DSS = update.add(Dictionary(Type=Name.DSS))
                update.edit_path(root, "/DSS", key, kind=Array).append(update.add_stream(data))
                declare_pades(update)
