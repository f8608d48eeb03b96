"""Finds the appearances that an annotation stores."""

from pikepdf import Name, Stream

from sigkit.pdf.file.objects import Value, entries, entry


def appearances(annotation: Value) -> list[Stream]:
    """Its appearance streams, of every kind and state."""
    kinds = [entry(annotation, "/AP", kind) for kind in ("/N", "/R", "/D")]
    looks = [look for kind in kinds for look in ([kind] if isinstance(kind, Stream) else entries(kind).values())]
    return [look for look in looks if isinstance(look, Stream)]


def current_appearance(annotation: Value) -> Stream | None:
    """The one that is drawn at rest."""
    look = entry(annotation, "/AP", "/N")
    if not isinstance(look, Stream):
        state = entry(annotation, "/AS")
        look = next((own for key, own in entries(look).items() if isinstance(state, Name) and state == key), None)
    return look if isinstance(look, Stream) else None
