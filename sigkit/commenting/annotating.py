"""Annotating: adding, editing and deleting comments."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from graphlib import CycleError, TopologicalSorter

from sigkit.audit.writing import check_update, deliver, stop_on_errors
from sigkit.basics.inputs import FilePath, Material, Secret, label_of, read_bytes, read_toml, valid_text
from sigkit.basics.keywords import public
from sigkit.basics.results import Result
from sigkit.commenting.board import Board
from sigkit.commenting.notes import Note, NoteAnchor, NotesFile
from sigkit.commenting.placing import matches, placed
from sigkit.commenting.translating import translated
from sigkit.errors import InputError
from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.draw.rendering import Renderer, renderer
from sigkit.pdf.file.document import open_document
from sigkit.pdf.file.output import guarded
from sigkit.pdf.file.source import DocumentInput
from sigkit.pdf.file.update import Update
from sigkit.pdf.form.pages import Pages
from sigkit.rules.comments import ICON, Comment
from sigkit.rules.findings import Finding
from sigkit.rules.words import quoted
from sigkit.values.comments import read_comments

_Finder = Callable[[], Renderer]


@public()
def annotate(
    document: DocumentInput,
    *,
    data: Material | None = None,
    note: str | None = None,
    on: str | None = None,
    page: int | None = None,
    author: str | None = None,
    delete: str | Sequence[str] = (),
    font: Material | None = None,
    output: FilePath | None = None,
    no_clobber: bool = False,
    password: Secret = None,
) -> Result:
    """Adds, edits and deletes comments. `delete` comes first, then `data`, then `note`.

    Raises `Refused` if a signature or the encryption forbids comments.

    Args:
        document: A path, bytes or a binary stream.
        data: A TOML, XFDF or FDF file of comments. One with the name of a comment in the document edits that.
        note: The text of one comment. Without `on`, it is a note in the page's upper left corner.
        on: Text of the document to highlight, which `note` is about.
        page: The page for `note`, `on` and `delete`.
        author: For the new comments that name none.
        delete: The names of comments to delete, with their replies.
        font: A TrueType or OpenType font to draw text with.
        output: Where to write. Without it, the result's `data` holds the document.
        no_clobber: Refuse to replace a file.
        password: The PDF's password, or a function that gives it.
    """
    names = [delete] if isinstance(delete, str) else list(delete)
    if data is None and note is None and on is None and not names:
        raise InputError("There is nothing to do. Give --data, --note, --on or --delete.")
    output = guarded(output, no_clobber=no_clobber)
    with open_document(document, password, to_append=True) as opened, ExitStack() as stack:
        update, pages = Update(opened), opened.current.pages
        pens, finder = Pens(update, font), cache(lambda: stack.enter_context(renderer(opened)))
        board, page = Board(pens, author and valid_text(author, "The author")), _resolved(page, pages)
        board.read()
        with _naming("Cannot delete"):
            board.delete(names, page)
        if data is not None:
            _put_file(board, data, pages, finder)
        if note is not None or on is not None:
            with _naming("Cannot add the note"):
                _put_note(board, _quick_note(note, on, page, pages), b"", pages, finder)
        findings = [*dict.fromkeys(board.findings), *pens.findings, *_check_access(update)]
        stop_on_errors(findings, "write the comments")
        tail = update.render()
        findings += check_update(update, tail, right=("Annots", "Delete" if names else "Create"))
        stop_on_errors(findings, "write the comments")
        return Result(**deliver(opened.source.plus(tail.data), output), findings=tuple(findings))


def _resolved(page: int | None, pages: Pages) -> int | None:
    return None if page is None else pages.resolve(page)


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _label(file: Material, number: int, name: str | None) -> str:
    return f"{label_of(file, 'notes')}, comment {quoted(name) if name else number}"


def _check_access(update: Update) -> Iterator[Finding]:
    """Table 22: comments take bit 6, where filling may do with bit 9."""
    pdf = update.pdf
    if pdf.is_encrypted and not pdf.owner_password_matched and not pdf.allow.modify_annotation:
        message = "The document's encryption forbids comments. Give the owner password."
        yield Finding("document.permission", "error", message)


def _quick_note(text: str | None, on: str | None, page: int | None, pages: Pages) -> Note:
    if on is not None:
        return Note(type="highlight", text=text, page=page, anchor=NoteAnchor(text=valid_text(on, "the text")))
    top = pages.geometry(pages.resolve(page or 1)).size[1] - ICON
    return Note(text=text, page=page, box=(ICON, top - ICON, 2 * ICON, top))


def _put_file(board: Board, file: Material, pages: Pages, finder: _Finder) -> None:
    label, content = label_of(file, "notes"), read_bytes(file, "notes")
    if (comments := read_comments(content, label)) is not None:
        for index in _parents_first(comments, label):
            with _naming(_label(file, index + 1, comments[index].name)):
                board.put(comments[index])
        count = len(comments)
    else:
        with _naming(label):
            notes = read_toml(content, NotesFile, "file")
        for number, note in enumerate(notes.comment, 1):
            with _naming(_label(file, number, note.name)):
                _put_note(board, note, file, pages, finder, notes.author)
        count = len(notes.comment)
    if not count:
        raise InputError(f"There are no comments in {label}.")


def _parents_first(comments: list[Comment], label: str) -> list[int]:
    places = {(page, c.name): index for index, c in enumerate(comments) if c.name for page in (None, c.page)}
    parents = {index: places.get((c.page, c.in_reply_to or "")) for index, c in enumerate(comments)}
    graph = {index: [] if parent is None else [parent] for index, parent in parents.items()}
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError:
        raise InputError(f"In {label}, comments reply to each other in a circle.") from None
    return list(parents) if all(parent is None or parent < index for index, parent in parents.items()) else order


def _put_note(
    board: Board, note: Note, file: Material, pages: Pages, finder: _Finder, author: str | None = None
) -> None:
    page = _resolved(note.page, pages)
    old = board.known(note.name, page)
    if not (old or note.type or note.box or note.anchor or note.reply_to) and note.name:
        board.put(Comment(name=note.name, page=page))  # which says that there is none to edit
    comment, related = translated(note, old, file), old or board.known(note.reply_to, page)
    page = related.page if related else page
    if not old and comment.author is None:
        comment = replace(comment, author=author)
    found = matches(note.anchor, page, pages, finder()) if note.anchor else []
    for index, match in enumerate(found or [None], 1):
        number = match.page if match else pages.resolve(page or 1)
        name = f"{note.name}-{index}" if note.name and index > 1 else note.name
        board.put(placed(replace(comment, name=name, page=number), note, pages.geometry(number), match))
