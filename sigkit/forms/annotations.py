"""Lists a document's annotations, and exports those that are comments."""

from collections.abc import Iterator

from pikepdf import Dictionary

from sigkit.forms.results import AnnotationInfo
from sigkit.pdf.comments.reading import attachment_name, comment_names, comments_in, contents_of
from sigkit.pdf.file.objects import Value, entry, integer, name_of, rectangle, ref_of, text_of
from sigkit.pdf.file.snapshot import Snapshot
from sigkit.rules.comments import WRITABLE
from sigkit.rules.findings import Finding
from sigkit.rules.words import counted, quoted
from sigkit.values.comments import write_comments

_NOT_ON_SCREEN = 2 | 32  # Hidden and NoView, table 165
_OTHER_MARKUP = ("Sound", "Redact")


def annotations_of(snapshot: Snapshot) -> Iterator[AnnotationInfo]:
    """All but the widgets that are listed as fields, and the popups that belong to another annotation."""
    names, pages = comment_names(snapshot), snapshot.pages
    for ref, numbers in pages.showing.items():
        if ref in snapshot.form.widgets or not isinstance(node := snapshot.nodes[ref], Dictionary):
            continue
        kind, rect = name_of(entry(node, "/Subtype")) or "unknown", rectangle(entry(node, "/Rect"))
        if kind == "Popup" and (ref in pages.popups or ref_of(entry(node, "/Parent")) in pages.showing):
            continue
        for page in numbers:
            info = AnnotationInfo(
                type=kind,
                name=names.get(ref) or text_of(entry(node, "/NM")) or None,
                page=page,
                box=pages.geometry(page).displayed(rect) if rect else None,
                author=(text_of(entry(node, "/T")) or None) if kind in (*WRITABLE, *_OTHER_MARKUP) else None,
                text=contents_of(node, snapshot.decoder) or None,
                in_reply_to=names.get(ref_of(entry(node, "/IRT"))),
                state=text_of(entry(node, "/State")) or None,
                target=_target(node),
                hidden=bool(integer(entry(node, "/F")) & _NOT_ON_SCREEN),
            )
            snapshot.decoder.spend(
                sum(len(text or "") for text in (info.name, info.author, info.state, info.target)) >> 8
            )
            yield info


def _target(node: Value) -> str | None:
    return text_of(entry(node, "/A", "/URI")) or attachment_name(entry(node, "/FS")) or None


def exported_comments(snapshot: Snapshot, path: str) -> tuple[bytes, list[Finding]]:
    comments = [comment for _, comment in comments_in(snapshot)]
    kinds = (name_of(entry(snapshot.nodes[ref], "/Subtype")) for ref in snapshot.pages.showing)
    warnings = [
        f"The file attached to {quoted(comment.name or '')} is damaged or not in the PDF, and was left out."
        for comment in comments
        if comment.subtype == "FileAttachment" and comment.attachment is None
    ]
    if left_out := sum(kind in _OTHER_MARKUP for kind in kinds):
        warnings.append(f"The export leaves out {counted(left_out, 'sound or redaction annotation')}.")
    note = Finding("document.comments", "info", f"{counted(len(comments), 'comment')} went to {path}.")
    return write_comments(comments, path), [note, *(Finding(note.rule, "warning", text) for text in warnings)]
