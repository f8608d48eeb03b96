"""Objects that may serve for one thing only."""

from pikepdf import Name, Stream

from sigkit.audit.compare import CATEGORIES
from sigkit.audit.step import Step
from sigkit.audit.strict.appended import Item
from sigkit.pdf.file.grammar import Rejected
from sigkit.pdf.file.objects import Value, entry

_OF_NAMED_PARTS = CATEGORIES | {"/Resources", "/DR", "/AP", "/N", "/R", "/CharProcs", "/Colorants"}


def check_no_page_is_drawn(step: Step, item: Item) -> None:
    """The audit takes a reference to a page for a link, and does not follow it when the page changes."""
    pages = step.new.pages
    for key, target in item.references:
        if key in _OF_NAMED_PARTS and (target in pages.annotations or target in pages.branches):
            raise Rejected(item.position, "a part of the page tree is used as a list of things to draw")


def check_new_pages(step: Step) -> None:
    old, new = step.old.pages, step.new.pages
    if old.refs != new.refs or old.branches.keys() != new.branches.keys():
        joined = {*new.refs, *new.branches} - {*old.refs, *old.branches} - step.referrers.fresh
        for number, _ in sorted(ref for ref in joined if ref[0] > 0):
            raise Rejected(step.new.revision.footer, f"object {number} was in use before it joined the page tree")


def check_no_table_is_used(step: Step) -> None:
    """Readers decrypt and cache the streams that make up the file's structure each in their own way."""
    referrers = step.referrers
    for ref in sorted(filter(referrers.is_reachable, referrers.fresh | referrers.touched | referrers.gained.keys())):
        if is_table(step.new.pdf.get_object(ref)):
            raise Rejected(step.new.revision.footer, f"object {ref[0]} is a table of objects, and is used for more")


def is_table(value: Value) -> bool:
    """An xref stream, which may lack its type, or an object stream."""
    return isinstance(value, Stream) and (entry(value, "/Type") in (Name.XRef, Name.ObjStm) or "/Root" in value)
