"""Acrobat's simple calculations, and its simplified field notation."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext

from sigkit.rules.numbers import EXACT, plain_number, rounded

Numbers = Callable[[str], Sequence[Decimal] | None]  # of a field or a group, or None if they cannot be read

FUNCTIONS: dict[str, Callable[[Sequence[Decimal]], Decimal]] = {
    "SUM": lambda numbers: Decimal(sum(numbers)),
    "PRD": lambda numbers: Decimal(math.prod(numbers)),
    "AVG": lambda numbers: Decimal(sum(numbers)) / len(numbers),
    "MIN": min,
    "MAX": max,
}
_OPERATORS: dict[str, Callable[[Decimal, Decimal], Decimal]] = {
    "+": EXACT.add,
    "-": EXACT.subtract,
    "*": EXACT.multiply,
    "/": EXACT.divide,
}
_RANKS = {"(": 0, "+": 1, "-": 1, "*": 2, "/": 2, "negate": 3}
_TOKEN = re.compile(r"(?:\\.|[\w.])+|\S")
_DECIMALS, _MOST_DIGITS = 12, 60


@dataclass(frozen=True)
class Simple:
    function: str
    names: tuple[str, ...]

    def result(self, numbers: Numbers) -> Decimal | None:
        groups = [numbers(name) for name in self.names]
        if any(group is None for group in groups):
            return None
        every = [number for group in groups for number in group or ()]
        try:
            with localcontext(EXACT):
                return _kept(FUNCTIONS[self.function](every or [Decimal(0)]))
        except ArithmeticError:
            return None


@dataclass(frozen=True)
class Formula:
    """`steps` are in postfix order. A field's name stands in a tuple of its own."""

    steps: tuple[Decimal | str | tuple[str], ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(step[0] for step in self.steps if isinstance(step, tuple))

    @classmethod
    def parse(cls, text: str) -> "Formula | None":
        steps: list[Decimal | str | tuple[str]] = []
        waiting, wants_operand = ["("], True
        for token in (*_TOKEN.findall(text), ")"):
            if not waiting:
                return None
            if wants_operand and token in ("(", "-"):
                waiting.append("(" if token == "(" else "negate")
            elif wants_operand and re.match(r"[\w.]|\\.", token):
                number = plain_number(token)
                steps.append((re.sub(r"\\(.)", r"\1", token),) if number is None else number)
                wants_operand = False
            elif not wants_operand and token in (*_OPERATORS, ")"):
                while _RANKS[waiting[-1]] >= _RANKS.get(token, 1):
                    steps.append(waiting.pop())
                wants_operand = token in _OPERATORS
                waiting.append(token) if wants_operand else waiting.pop()
            else:
                return None
        return None if waiting else cls(tuple(steps))

    def result(self, numbers: Numbers) -> Decimal | None:
        stack: list[Decimal] = []
        try:
            for step in self.steps:
                if isinstance(step, tuple):
                    if len(found := numbers(step[0]) or ()) != 1:
                        return None
                    stack += found
                elif isinstance(step, Decimal):
                    stack.append(step)
                elif step in _OPERATORS:
                    stack[-2:] = [_OPERATORS[step](*stack[-2:])]
                else:
                    stack[-1] = stack[-1].copy_negate()
        except ArithmeticError:  # a division by zero
            return None
        return _kept(stack[0])


def _kept(number: Decimal) -> Decimal | None:
    return rounded(number, _DECIMALS) if not number or number.adjusted() < _MOST_DIGITS else None


Calculation = Simple | Formula
