"""What an appearance paints, told without drawing it: whether anything, whether within its box, and what text."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pikepdf import Name, Object, Stream

from sigkit.pdf.draw.characters import Characters, characters_of
from sigkit.pdf.draw.graphics_state import NotUnderstood, State, check_dashes, moved, one, six, with_number
from sigkit.pdf.draw.layouts import Layout, layout_of
from sigkit.pdf.draw.materials import DEFAULT_SPACES, Material, Materials
from sigkit.pdf.draw.matrices import IDENTITY, Matrix, matrix_of, product, stretch
from sigkit.pdf.draw.operators import (
    CLOSING,
    CORNERS,
    FILLING,
    IDLE,
    MOST_OPERANDS,
    OF_PATHS,
    OPERANDS,
    SHOWING,
    STROKING,
    WHITE,
    has_plain_operands,
    is_well_formed,
)
from sigkit.pdf.draw.stored import appearances
from sigkit.pdf.file import limits
from sigkit.pdf.file.grammar import Rejected, operations
from sigkit.pdf.file.objects import DIRECT, Ref, Value, entries, entry, items, number, rectangle, ref_of
from sigkit.pdf.file.snapshot import READ_ERRORS, Snapshot
from sigkit.rules.changes import Box

_OUTLINE_FONTS = (Name.Type1, Name.MMType1, Name.TrueType, Name.Type0)
_DEVICE_SPACES = ("/DeviceGray", "/DeviceRGB", "/DeviceCMYK")
_OF_FORMS = (Name.Form, None)
_DEEPEST = 12
_MISMEASURED = 1 / 32  # of the font size, by which PDFium may underrate a glyph that lies below the baseline


class Run(NamedTuple):
    """A piece of text, with where it starts along and across its direction. `text` is None if it cannot be read."""

    text: str | None
    along: float
    across: float
    is_inside: bool
    is_white: bool


@dataclass(frozen=True)
class Painting:
    """`spill` is how far beyond its box some viewer may paint, in the appearance's own units. It may be infinite."""

    has_ink: bool = False
    spill: float = 0
    runs: tuple[Run, ...] = ()
    has_shapes: bool = False  # curves or pictures, which may spell anything
    uses: tuple[tuple[Material, Value], ...] = field(default=(), compare=False)
    flattening: float = 0  # the most, of any matrix that it strokes or writes under
    least_size: float = math.inf  # of its glyphs
    largest_picture: float = 0
    has_outlines: bool = False  # of text


_UNKNOWN = Painting(True, math.inf, (Run(None, 0, 0, True, False),), True)


def _is_outline_font(font: Value) -> bool:
    """A Type 3 glyph may understate its size, and PDFium then does not clip it."""
    return entry(font, "/Subtype") in _OUTLINE_FONTS


class Paintings:
    """Reads the appearances of one revision, each once."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._known: dict[tuple[Ref, tuple[int, ...], Ref | None], Painting] = {}
        self._layouts: dict[tuple[Layout, tuple[int, ...]], tuple[Painting, Characters]] = {}
        self._fonts: dict[Ref, Characters | None] = {}
        self.materials = Materials(snapshot.decoder)

    def of(self, look: Stream, annotation: Ref) -> Painting:
        """Viewers take a resource that the stream lacks from the form or from the page."""
        snapshot, pages = self.snapshot, self.snapshot.pages.showing.get(annotation, ())
        snapshot.decoder.spend(1)
        own = entry(snapshot.nodes[annotation], "/DR")
        if (key := (look.objgen, pages, None if own is None else annotation)) not in self._known:
            try:
                self._known[key] = self._read(look, own, pages)
            except (NotUnderstood, Rejected, OverflowError, *READ_ERRORS):
                self._known[key] = _UNKNOWN
        return self._known[key]

    def _read(self, look: Stream, own: Value, pages: tuple[int, ...]) -> Painting:
        """Appearances that differ only in their one string are interpreted once."""
        snapshot, content = self.snapshot, self.content(look)
        layout, codes = layout_of(look, content) if own is None else (None, b"")
        if layout and (alike := self._layouts.get((layout, pages))):
            was, font = alike
            return replace(was, runs=(Run(font(codes), *was.runs[0][1:]),))
        lenders = [entry(snapshot.form.dictionary, "/DR"), own]
        lenders += [snapshot.pages.inherited(snapshot.pages.refs[page - 1], "/Resources") for page in {*pages}]
        reading = _Reading(self, rectangle(entry(look, "/BBox")))
        reading.run(content, look, lenders, State(), 0)
        painting = replace(reading.painting, runs=tuple(reading.runs), uses=tuple(reading.uses.values()))
        if layout and len(painting.runs) == 1 and reading.font and not reading.reads_more:
            self._layouts[layout, pages] = painting, reading.font
        return painting

    def are_blank(self, annotation: Ref) -> bool:
        looks = appearances(self.snapshot.nodes[annotation])
        paintings = (self.of(look, annotation) for look in looks)
        return all(not painting.has_ink and self.is_sound(painting) for painting in paintings)

    def is_sound(self, painting: Painting) -> bool:
        """Whether every viewer gets past it to the rest of the page."""
        return all(self.materials.is_sound(*use) for use in painting.uses)

    def characters(self, font: Value) -> Characters | None:
        if (ref := ref_of(font)) == DIRECT or ref not in self._fonts:
            self._fonts[ref] = characters_of(font, self.snapshot.decoder)
        return self._fonts[ref]

    def content(self, stream: Value) -> bytes:
        if not isinstance(stream, Stream) or entry(stream, "/Subtype") not in _OF_FORMS:
            raise NotUnderstood
        decoder = self.snapshot.decoder
        data = None if self.snapshot.guessed_end(stream) else decoder.plain_data(stream, limits.APPEARANCE)
        if data is None or not decoder.may_interpret(len(data)):
            raise NotUnderstood
        return data


class _Reading:
    def __init__(self, paintings: Paintings, box: Box | None) -> None:
        self._paintings, self._box = paintings, box
        self.uses: dict[object, tuple[Material, Value]] = {}
        self.painting = Painting()
        self.runs: list[Run] = []
        self.font: Characters | None = None  # that the last run was read with
        self.reads_more = False  # other streams, which count against the limits each time

    def _enter(self, stream: Value, lenders: list[Value], state: State, depth: int) -> None:
        if depth > _DEEPEST:
            raise NotUnderstood
        self.reads_more = True
        self.run(self._paintings.content(stream), stream, lenders, state, depth)

    def run(self, content: bytes, stream: Value, lenders: list[Value], state: State, depth: int) -> None:
        lenders = [entry(stream, "/Resources"), *lenders]
        self._use(Material.FORM, [stream])
        for spaces in filter(None, (entries(entry(lender, "/ColorSpace")) for lender in lenders)):
            self._use(Material.SPACE, [spaces[name] for name in DEFAULT_SPACES & spaces.keys()])
        saved: list[State] = []
        line: Matrix | None = IDENTITY
        has_path, has_point, is_pointed, corners, marks, farthest = False, False, False, 0, 0, 0.0
        for operator, operands in operations(content):
            # If a viewer stops at a faulty operator, an open path or clip goes on into the next annotation.
            if len(operands) > MOST_OPERANDS or len(operands) != OPERANDS.get(operator, len(operands)):
                raise NotUnderstood
            has_path |= operator in OF_PATHS
            if not (is_well_formed if has_path else has_plain_operands)(operator, operands):
                raise NotUnderstood
            if operator == b"d":
                check_dashes(operands[0] if isinstance(operands[0], list) else [])
            if operator in IDLE:
                continue
            if operator == b"q":
                saved.append(state)
            elif operator == b"Q":
                if not saved:  # pdf.js would drop the clip to the annotation's box
                    raise NotUnderstood
                state = saved.pop()
            elif operator in (b"BMC", b"BDC"):
                # A layer that a viewer leaves open hides the annotations that come after. poppler reads two letters.
                if any(isinstance(name, str) and name.startswith("/OC") for name in operands):
                    raise NotUnderstood
                marks += 1
            elif operator == b"EMC":
                marks = max(marks - 1, 0)
            elif operator in OF_PATHS:
                has_point |= operator in (b"m", b"re")
                if operator in (b"W", b"W*") and not has_point:  # poppler clips to the next annotation's first path
                    raise NotUnderstood
                farthest = max([farthest, *map(abs, map(float, operands))])
                corners += CORNERS.get(operator, 0)
                is_pointed |= (operator == b"h" and corners > 0) or (
                    operator == b"re" and state.is_sliver(*operands[2:])
                )
                if operator in (b"c", b"v", b"y") and not self.painting.has_shapes:
                    self.painting = replace(self.painting, has_shapes=True)
            elif operator in STROKING or operator in FILLING or operator == b"n":
                if operator != b"n":
                    reach = state.stroke_reach(is_pointed=is_pointed or corners + (operator in CLOSING) > 1)
                    self._ink(state.rounding(farthest) + (reach if operator in STROKING else 0), is_shape=corners > 12)
                if operator in STROKING:
                    self._note_shape(state.flat)
                has_path, has_point, is_pointed, corners, farthest = False, False, False, 0, 0
            elif operator in (b"BT", b"Td", b"TD", b"Tm", b"T*"):
                line, state = moved(operator, operands, line, state)
            elif operator in SHOWING:
                line = line if operator in (b"Tj", b"TJ") else moved(b"T*", [], line, state)[0]
                self._show(operands, line, state)
            elif operator in (b"cs", b"CS"):
                if operands[0] == "/Pattern":
                    self._use(Material.SPACE, [Name.Pattern])
                elif operands[0] not in _DEVICE_SPACES:
                    self._use(Material.SPACE, _resources(lenders, "/ColorSpace", operands))
            elif operator == b"sh":
                self._use(Material.SHADING, _resources(lenders, "/Shading", operands))
                self._ink(state.rounding(1), is_shape=True)
            elif operator == b"Do":
                for drawn in _resources(lenders, "/XObject", operands):
                    self._draw(drawn, lenders, state, depth)
            else:
                state = self._changed(state, operator, operands, lenders)
        if has_path or marks or entry(stream, "/OC") is not None:
            raise NotUnderstood

    def _use(self, kind: Material, values: list[Value]) -> None:
        for value in values:
            name = value.unparse() if isinstance(value, Object) else repr(value)
            self.uses[kind, name] = kind, value

    def _ink(self, spill: float = 0, *, is_shape: bool = False) -> None:
        was = self.painting
        if not was.has_ink or spill > was.spill or is_shape:
            self.painting = replace(
                was, has_ink=True, spill=max(was.spill, spill), has_shapes=was.has_shapes or is_shape
            )

    def _note_shape(self, flat: float, size: float = math.inf) -> None:
        if flat > (was := self.painting).flattening or size < was.least_size:
            self.painting = replace(was, flattening=max(flat, was.flattening), least_size=min(size, was.least_size))

    def _draw(self, drawn: Value, lenders: list[Value], state: State, depth: int) -> None:
        if isinstance(drawn, Stream) and entry(drawn, "/Subtype") == Name.Image:
            self._use(Material.PICTURE, [drawn])
            largest = max(self.painting.largest_picture, stretch(state.matrix))
            self.painting = replace(self.painting, largest_picture=largest)
            self._ink(state.rounding(1), is_shape=True)
        elif matrix := matrix_of(drawn):
            self._enter(drawn, lenders, state.in_form(matrix), depth + 1)
        else:
            raise NotUnderstood

    def _show(self, operands: list[Any], line: Matrix | None, state: State) -> None:
        if not operands or not isinstance(operands[-1], bytes | list):
            raise NotUnderstood
        parts = operands[-1] if isinstance(operands[-1], list) else operands[-1:]
        if not all(isinstance(part, bytes) or number(part) is not None for part in parts):
            raise NotUnderstood
        codes = b"".join(part for part in parts if isinstance(part, bytes))
        if codes and not state.has_font:  # pdf.js then gives up the page
            raise NotUnderstood
        if not codes:
            return
        if not state.has_begun_text:
            raise NotUnderstood
        a, b, _, _, x, y = matrix = product(line or IDENTITY, state.matrix)
        size = abs(state.size) * state.text_scale * stretch(state.matrix)
        rounding = state.rounding(max(map(abs, (line or IDENTITY)[4:])))
        self._ink(rounding + (state.outline_reach() if state.mode in (1, 2) else 0) + _MISMEASURED * size)
        if state.mode in (1, 2):
            self.painting = replace(self.painting, has_outlines=True)
        if state.mode != 3 and state.size and state.spacing and state.text_scale:
            self._note_shape(*state.glyph_shape())
        if state.mode == 3 or (state.size and abs(state.size) * stretch(matrix) < 0.5):
            return
        length, box = math.hypot(a, b) or 1, self._box
        margin = abs(state.size) * length
        is_inside = box is None or (box[0] - 1e3 <= x < box[2] and box[1] - margin / 2 <= y < box[3]) or bool(b)
        self.font = state.font if line else None
        text = self.font(codes) if self.font else None
        self.runs.append(Run(text, (x * a + y * b) / length, (y * a - x * b) / length, is_inside, state.is_white))

    def _changed(self, state: State, operator: bytes, operands: list[Any], lenders: list[Value]) -> State:
        if operator in WHITE:
            return state._replace(is_white=operands == WHITE[operator])
        if operator == b"cm":
            return state.transformed(six(operands))
        if operator == b"Tf":
            fonts = _resources(lenders, "/Font", operands[:-1] or ["/"], may_lack=True)
            return self._with_font(state, fonts)._replace(size=one(operands[-1:]))
        if operator in (b"scn", b"SCN"):
            if operands and isinstance(operands[-1], str):
                self._use(Material.PATTERN, _resources(lenders, "/Pattern", operands[-1:]))
            return state._replace(is_white=False)
        if operator == b"gs":
            found = _resources(lenders, "/ExtGState", operands, may_lack=True)
            if found and not _resources(lenders[:1], "/ExtGState", operands, may_lack=True):
                raise NotUnderstood  # viewers differ on whether they find it
            return self._with_settings(state, found[0]) if found else state
        if operator in (b"w", b"M", b"j", b"TL", b"Tr", b"Tz"):
            return with_number(state, operator, one(operands))
        raise NotUnderstood

    def _with_font(self, state: State, fonts: list[Value]) -> State:
        if not all(map(_is_outline_font, fonts)):
            raise NotUnderstood
        self._use(Material.FONT, fonts)
        self.reads_more |= any(ref_of(font) == DIRECT and "/ToUnicode" in font for font in fonts)
        return state._replace(font=self._paintings.characters(fonts[0]) if fonts else None, has_font=True)

    def _with_settings(self, state: State, settings: Value) -> State:
        self._use(Material.SETTINGS, [settings])
        for key, operator in (("/LW", b"w"), ("/ML", b"M"), ("/LJ", b"j")):
            if (value := entry(settings, key)) is not None:
                state = with_number(state, operator, one([value]))
        for dashes in items(entry(settings, "/D"))[:1]:
            check_dashes(items(dashes))
        if font := items(entry(settings, "/Font")):
            state = self._with_font(state, font[:1])._replace(size=one(font[1:]))
        return state


def _resources(lenders: list[Value], kind: str, operands: list[Any], *, may_lack: bool = False) -> list[Value]:
    """The stream's own resource of that name, or else each that some viewer might borrow."""
    if len(operands) != 1 or not isinstance(operands[0], str):
        raise NotUnderstood
    name = operands[0].encode("latin-1").decode(errors="surrogateescape")

    def within(lender: Value) -> Value:
        return entry(lender, kind, name) if name.isascii() and name != "/" else entries(entry(lender, kind)).get(name)

    found = [own] if (own := within(lenders[0])) is not None else [*map(within, lenders[1:])]
    found = [resource for resource in found if resource is not None]
    if not found and not may_lack:
        raise NotUnderstood
    return found
