"""The comments of a document while they are added, edited and deleted."""

import uuid
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime

from pikepdf import Array, Dictionary, Name

from sigkit.commenting import checking
from sigkit.errors import InputError
from sigkit.pdf.comments.drawing import draw_comment
from sigkit.pdf.comments.entries import write_entries
from sigkit.pdf.comments.reading import comments_in
from sigkit.pdf.comments.sketch import box_around, points_of
from sigkit.pdf.draw.pens import Pens
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entry, items, ref_of
from sigkit.pdf.form.tagging import tag_comment, untag
from sigkit.rules.comments import FLAGS, ICON, STATES, TEXT_MARKUP, WRITABLE, Comment, quad_of
from sigkit.rules.findings import Finding
from sigkit.rules.words import listed, quoted, suggestion

_RED, _YELLOW = (0.85, 0.1, 0.1), (1.0, 0.9, 0.2)
_COLOURS = {"Text": _YELLOW, "Highlight": _YELLOW, "FileAttachment": (0.7, 0.85, 1.0), "FreeText": None}
_FIXED = FLAGS["print"] | FLAGS["no-zoom"] | FLAGS["no-rotate"]
_POPUP = (180, 100)
_POINTS = {"line", "vertices", "ink_list", "quad_points"}
_NOT_DRAWN = {"author", "subject", "created", "modified", "open", "popup_rect", "popup_open", "state", "state_model"}
_NOT_DRAWN |= {"attachment", "attachment_name", "intent", "flags", "contents"}


@dataclass
class _Pinned:
    ref: Ref
    comment: Comment


class Board:
    def __init__(self, pens: Pens, author: str | None) -> None:
        self._pens, self._update, self._author = pens, pens.update, author
        self._snapshot = pens.update.snapshot
        self._now = datetime.now(UTC).strftime("D:%Y%m%d%H%M%SZ")
        self._named: dict[str | None, list[_Pinned]] = {}
        self.findings: list[Finding] = []

    def read(self) -> None:
        for ref, comment in comments_in(self._snapshot):
            self._named.setdefault(comment.name, []).append(_Pinned(ref, comment))

    def known(self, name: str | None, page: int | None) -> Comment | None:
        return found.comment if (found := self._find(name, page)) else None

    def _find(self, name: str | None, page: int | None) -> _Pinned | None:
        """A name is unique only on its page (Table 164)."""
        found = [each for each in self._named.get(name, ()) if name and page in (None, each.comment.page)]
        if len(found) > 1:
            pages = listed(f"page {each.comment.page}" for each in found)
            raise InputError(f"several comments are named {quoted(name or '')}, on {pages}. Give the page.")
        return found[0] if found else None

    def _get(self, name: str, page: int | None) -> _Pinned:
        if found := self._find(name, page):
            return found
        hint = suggestion(name, [known for known, pinned in self._named.items() if known and pinned and known != name])
        raise InputError(f"no comment{f' on page {page}' if page else ''} is named {quoted(name)}.{hint}")

    def delete(self, names: list[str], page: int | None) -> None:
        """With their popups and replies."""
        doomed = {self._get(name, page).ref for name in names}
        nodes, pages = self._snapshot.nodes, self._snapshot.pages
        followers: dict[Ref, list[Ref]] = {}
        for ref in pages.showing.keys() - self._snapshot.form.widgets if doomed else ():
            followers.setdefault(ref_of(entry(nodes[ref], "/IRT")), []).append(ref)
            followers.setdefault(ref_of(entry(nodes[ref], "/Parent")), []).append(ref)
            followers.setdefault(ref, []).append(ref_of(entry(nodes[ref], "/Popup")))
        due = list(doomed)
        while due:
            more = (set(followers.get(due.pop(), ())) & pages.showing.keys()) - doomed - self._snapshot.form.widgets
            doomed |= more
            due += more
        for pinned in self._named.values():
            self.findings += (f for one in pinned if one.ref in doomed for f in checking.lock_faults(one.comment, None))
            pinned[:] = [one for one in pinned if one.ref not in doomed]
        for ref, node in [(ref, nodes[ref]) for ref in sorted(doomed)]:
            untag(self._update, node)
            for number in pages.showing[ref]:
                self._unlist(node, number)

    def _unlist(self, node: Value, page: int) -> None:
        annotations = self._list_of(page)
        for index, member in reversed([*enumerate(items(annotations))]):
            if ref_of(member) == ref_of(node) and (ref_of(node) != DIRECT or member == node):
                del annotations[index]

    def _page(self, number: int) -> Value:
        return self._snapshot.nodes[self._snapshot.pages.refs[number - 1]]

    def _list_of(self, page: int) -> Value:
        return self._update.edit_path(self._page(page), "/Annots", kind=Array)

    def put(self, given: Comment) -> None:
        """Edits the comment of that name, or else adds one."""
        checking.check_values(given)
        given = replace(given, page=None if given.page is None else self._snapshot.pages.resolve(given.page))
        if given.dashes and given.border_style is None:
            given = replace(given, border_style="D")
        if given.state and given.state_model is None:
            given = replace(given, state_model="Marked" if given.state in STATES["Marked"] else "Review")
        if given.name and (given.subtype is None or self._find(given.name, given.page)):
            self._edit(self._get(given.name, given.page), given)
        else:
            self._add(given)

    def _add(self, given: Comment) -> None:
        parent = self._get(given.in_reply_to, given.page) if given.in_reply_to else None
        comment = self._completed(given, parent.comment if parent else None)
        checking.check_drawable(comment)
        if (comment.subtype == "FileAttachment") != (comment.attachment is not None):
            raise InputError("an attachment needs a file, and no other kind takes one.")
        page = comment.page or 1
        node = self._update.add(Dictionary(Type=Name.Annot, P=self._page(page)))
        self._list_of(page).append(node)
        comment = self._write(node, comment, comment, is_redrawn=True)
        tag_comment(self._update, node, self._page(page), comment.contents or comment.icon or comment.subtype or "")
        self._named.setdefault(comment.name, []).append(_Pinned(ref_of(node), comment))

    def _completed(self, given: Comment, parent: Comment | None) -> Comment:
        kind = given.subtype or "Text"
        usual = Comment(subtype=kind, page=parent.page if parent else 1, author=self._author)
        usual = replace(usual, created=self._now, modified=self._now, color=_COLOURS.get(kind, _RED))
        usual = replace(usual, flags=_FIXED if kind == "Text" else FLAGS["print"])
        if parent and parent.rect and kind == "Text":
            usual = replace(usual, rect=(parent.rect[0], parent.rect[3] - ICON, parent.rect[0] + ICON, parent.rect[3]))
        if kind == "FreeText":
            usual = replace(usual, default_appearance="", intent="FreeTextCallout" if given.callout else None)
        if kind in TEXT_MARKUP and given.rect:
            usual = replace(usual, quad_points=quad_of(box_around(points_of(given.rect))))
        comment = replace(usual.edited(given), name=given.name or str(uuid.uuid4()))
        if kind == "Text" and self._snapshot.pages.geometry(comment.page or 1).rotation:
            return replace(comment, flags=(comment.flags or 0) | FLAGS["no-rotate"])  # not every viewer assumes it
        return comment

    def _edit(self, pinned: _Pinned, given: Comment) -> None:
        old = pinned.comment
        if old.subtype not in WRITABLE or given.subtype not in (None, old.subtype):
            raise InputError(f"it is of the kind {old.subtype}, and cannot be changed so. Delete it and add another.")
        wanted = {field.name: getattr(given, field.name) for field in fields(given)}
        differing = {key: value for key, value in wanted.items() if not _is_alike(value, getattr(old, key))}
        if not (changed := {key for key, value in differing.items() if value is not None} - {"modified"}):
            return
        self.findings += checking.lock_faults(old, changed)
        edit = replace(Comment(**differing), modified=given.modified or self._now)
        if edit.attachment is not None:
            edit = replace(edit, attachment_name=given.attachment_name or old.attachment_name)
        base = replace(old, rect=None) if changed & _POINTS else old
        new = (replace(base, fringe=None) if "rect" in changed else base).edited(given)
        if is_redrawn := _looks_different(old, new, changed):
            checking.check_values(new)
            checking.check_drawable(new)
        pinned.comment = self._write(self._update.edit(pinned.ref), edit, new, is_redrawn=is_redrawn)

    def _write(self, node: Value, given: Comment, whole: Comment, *, is_redrawn: bool) -> Comment:
        checking.check_state(replace(whole, state=given.state))
        page = whole.page or 1
        self.findings += checking.archive_faults(given, self._snapshot.pdfa_part)
        write_entries(self._update, node, given, whole.subtype or "")
        if given.in_reply_to:
            parent = self._snapshot.nodes[self._get(given.in_reply_to, page).ref]
            if ref_of(parent) in (DIRECT, ref_of(node)):
                raise InputError(f"it cannot reply to {quoted(given.in_reply_to)}.")
            node.IRT = parent
        if is_redrawn:
            whole = draw_comment(self._pens, node, whole, self._snapshot.pages.geometry(page))
        if given.popup_rect or given.popup_open is not None:
            self._write_popup(node, given, page)
        return whole

    def _write_popup(self, node: Value, given: Comment, page: int) -> None:
        if entry(node, "/Popup", "/Subtype") == Name.Popup and node.Popup.is_indirect:
            popup = self._update.edit(ref_of(node.Popup))
        else:
            x, y = (float(edge) for edge in items(node.Rect)[2:4])
            popup = Dictionary(Type=Name.Annot, Subtype=Name.Popup, F=_FIXED, P=self._page(page))
            popup.Rect = Array([x, y - _POPUP[1], x + _POPUP[0], y])
            node.Popup = popup = self._update.add(popup)
            if node.is_indirect:
                popup.Parent = node
            self._list_of(page).append(popup)
        if given.popup_rect:
            popup.Rect = Array(box_around(points_of(given.popup_rect)))
        if given.popup_open is not None:
            popup.Open = given.popup_open


def _looks_different(old: Comment, new: Comment, changed: set[str]) -> bool:
    """Another program's drawing is kept where it can be, since a stamp's may be a picture."""
    drawn = changed - _NOT_DRAWN - ({"rect"} if new.subtype == "Stamp" else set())
    shows_text = new.subtype == "FreeText" or bool(new.caption)
    return bool(drawn) or ("contents" in changed and shows_text) or old.stays_upright != new.stays_upright


def _is_alike(one: object, other: object) -> bool:
    """XFDF rounds a colour to 256 levels."""
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_is_alike, one, other))
    if isinstance(one, int | float) and isinstance(other, int | float):
        return abs(one - other) < 0.002
    return one == other
