"""What a viewer finds if it distrusts the xref and searches the file for objects. The last of a number wins."""

import re
from collections.abc import Iterable, Mapping

from sigkit.audit.referrers import Location
from sigkit.audit.strict.appended import Span
from sigkit.pdf.file.grammar import Rejected
from sigkit.pdf.file.objects import Ref
from sigkit.pdf.file.revisions import header_offset
from sigkit.pdf.file.source import Source

_BLANK = rb"[\0\s\x80\xff]"
_STRUCTURE = re.compile(
    rb"(?:\d|%b)obj(?![A-Za-z])|endobj|endstream|startxref|\bxref\b|trailer%b*+[<%%]" % (_BLANK, _BLANK)
)
_OBJECT = re.compile(rb"(?<!\d)(\d{1,30}+)%b{1,99}+\d{1,30}+%b{0,99}+obj" % (_BLANK, _BLANK))
_WORDS = re.compile(rb"obj|endstream|startxref|trailer%b*+[<%%]" % _BLANK)
_REACH = 99
# Backwards: "end", two numbers, or more blanks and digits than are looked at.
_BEFORE_OBJ = re.compile(rb"dne|%b*+\d++%b++\d|(?:%b|\d){%d}" % (_BLANK, _BLANK, _BLANK, _REACH))
_ROOT = re.compile(rb"/(?:R|#52)(?:o|#6[fF]){2}(?:t|#74)(?![\w#])\s*+(\d*+)")


def check_no_decoys(source: Source, insides: Iterable[Span]) -> None:
    """Inside a string or a stream, as in an attached PDF, a repair may take such words for the file's own."""
    for span in insides:
        for position, _ in source.matches(_STRUCTURE, *span):
            raise Rejected(position, "there is an object that only a viewer which repairs the file would find")


def holds_decoy(source: Source, insides: Iterable[Span]) -> bool:
    """Whether a repair, if a viewer made one for some unforeseen reason, might find something else.

    It is narrower than `check_no_decoys`, so that compressed data does not match by chance. To get out of a stream, a
    repair that reads comments and odd numbers must first meet one of the longer words.
    """
    for start, end in insides:
        for position, match in source.matches(_WORDS, start, end):
            lead = source.read(max(start, position - _REACH), min(position - start, _REACH))
            if match[0] != b"obj" or _BEFORE_OBJ.match(lead[::-1]):
                return True
    return False


def check_signed_part(
    source: Source, end: int, places: Mapping[Ref, Location], used: set[int], roots: set[int]
) -> None:
    """The first signed revision was not read strictly. It may hold a second version of an object, or of the trailer.

    `places` is its table, `used` has the numbers that are referred to, and `roots` those that a catalog may have.
    """
    base, by_number = header_offset(source), {ref[0]: place for ref, place in places.items()}
    last = {int(match[1]): position for position, match in source.matches(_OBJECT, 0, end)}
    for number in used & last.keys():
        place = by_number.get(number)
        listed = by_number.get(place[0]) if isinstance(place, tuple) else place
        if not isinstance(listed, int) or last[number] > base + listed + 2:
            raise Rejected(last[number], f"a viewer that repairs the file would find another object {number}")
    for position, match in [*source.matches(_ROOT, 0, end)][-1:]:
        if not match[1] or int(match[1][:30]) not in roots:
            raise Rejected(position, "a viewer that repairs the file would find another catalog")
