"""Small tests of a value's type and range, from which the shape of a dictionary is put together."""

from collections.abc import Callable, Mapping

from pikepdf import Array, Dictionary, Name, Stream, String

from sigkit.pdf.file.objects import FAR, Value, name_of, number

Test = Callable[[Value], bool]

_LONGEST_ARRAY = 1 << 18


def fits(value: Value, required: Mapping[str, Test], optional: Mapping[str, Test], *, or_stream: bool = False) -> bool:
    """Keys that neither names are passed over, as viewers do. Only some take a stream in place of a dictionary."""
    if not isinstance(value, Dictionary) and not (or_stream and isinstance(value, Stream)):
        return False
    given = dict(value.items())
    return all(test(given.get(key)) for key, test in required.items()) and all(
        optional[key](own) for key, own in given.items() if key in optional and own is not None
    )


def between(least: float, most: float) -> Test:
    return lambda value: (amount := number(value)) is not None and least <= amount <= most


def whole(least: int, most: int) -> Test:
    return lambda value: type(value) is int and least <= value <= most


def one_of(*choices: int | str) -> Test:
    """A string stands for a name."""
    return lambda value: (value if type(value) is int else name_of(value)) in choices


def array(test: Test, *lengths: int) -> Test:
    allowed = lengths or range(_LONGEST_ARRAY)
    return lambda value: isinstance(value, Array) and len(value) in allowed and all(map(test, value))


def sequence(*tests: Test) -> Test:
    return lambda value: (
        isinstance(value, Array)
        and len(value) == len(tests)
        and all(test(member) for test, member in zip(tests, value, strict=True))
    )


def either(*tests: Test) -> Test:
    return lambda value: any(test(value) for test in tests)


def of_type(*kinds: type) -> Test:
    return lambda value: isinstance(value, kinds)


def never(_: Value) -> bool:
    return False


NUMBER = between(-FAR, FAR)
BOX, MATRIX = array(NUMBER, 4), array(NUMBER, 6)
NAME, TEXT, FLAG, STREAM, NOTHING = map(of_type, (Name, String, bool, Stream, type(None)))
