"""The audit takes a reference to a page for a link, and does not follow it when the page changes."""

from sigkit.audit.compare import CATEGORIES
from sigkit.audit.step import Step
from sigkit.audit.strict.appended import Item
from sigkit.pdf.file.grammar import Rejected

_OF_NAMED_PARTS = CATEGORIES | {"/Resources", "/DR", "/AP", "/N", "/R", "/CharProcs", "/Colorants"}


def check_no_page_is_drawn(step: Step, item: Item) -> None:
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
