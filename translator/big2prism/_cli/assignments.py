"""Reads the `a=1,b=2` lists of -c, --param and --at."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction

from big2prism._base.errors import InputError, warn
from big2prism._base.limits import MAX_POINTS
from big2prism._base.source import printable
from big2prism._base.tokens import parse_number
from big2prism._language.values import Concrete

_NUMBER = r"(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d{1,9})?"


def _items(flag: str, texts: list[str] | None, lists: bool = False) -> Iterator[tuple[str, str | None]]:
    """With `lists`, what follows a comma and has no `=` is one more value of the name before it."""
    seen = set()
    for text in texts or []:
        if not lists and re.search(r"\d,\d", re.sub('"[^"]*"', "", text)):
            raise _decimal_comma(flag, text)
        piece = r'(?:"[^"]*"|[^,])+'
        for item in re.findall(rf'{piece}(?:,(?:"[^"]*"|[^,=])+(?=,|$))*' if lists else piece, text):
            name, equals, value = (part.strip() for part in item.partition("="))
            if name in seen:
                raise InputError(f"{flag} gives {printable(name)} twice")
            seen.add(name)
            yield name, value if equals else None


def _decimal_comma(flag: str, text: str) -> InputError:
    return InputError(f"{flag} {printable(text)}: a number has a decimal point, not a decimal comma")


def _number(flag: str, name: str, text: str) -> int | Fraction | None:
    match = re.fullmatch(rf"([+\-\u2212]?)({_NUMBER})(?:/({_NUMBER}))?", text.strip(), re.ASCII)
    if not match:
        return None
    try:
        number = parse_number(match[2]) if not match[3] else Fraction(parse_number(match[2]), parse_number(match[3]))
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(f"{flag} {name}: {error if isinstance(error, ValueError) else 'division by zero'}") from None
    return number if match[1] in ("", "+") else -number


def _numbers(flag: str, name: str, text: str, counts: tuple[int, ...], form: str) -> list[int | Fraction]:
    parts = text.split(":")
    numbers = [number for part in parts if (number := _number(flag, name, part)) is not None]
    if len(numbers) != len(parts) or len(parts) not in counts:
        raise InputError(f"{flag} {printable(f'{name}={text}')}: expected {printable(name)}={form}")
    return numbers


def _series(name: str, text: str) -> list[Concrete]:
    numbers = _numbers("-c", name, text, (2, 3), "START:STEP:END")
    start, step, end = numbers if len(numbers) == 3 else (numbers[0], 1, numbers[1])
    count = (end - start) // step + 1 if step else 0
    if count < 1:
        raise InputError(f"-c {name}={text}: these steps do not lead from the start to the end; write START:STEP:END")
    if count > MAX_POINTS:
        raise InputError(f"-c {name}={text}: this is more than the limit of {MAX_POINTS:,} points")
    if count == 1 and (start != end or (len(numbers) == 3 and step > end > 0)):
        advice = f"a series is START:STEP:END, so up to {printable(text.split(':')[1])} is {name}={_swapped(text)}"
        warn(f"warning: -c {name}={text} holds one value only; {advice if step > end else 'its step passes its end'}")
    return [start + position * step for position in range(count)]


def _swapped(series: str) -> str:
    start, *rest = series.split(":")
    return ":".join([start, *reversed(rest)])


def _values(name: str, text: str) -> list[Concrete]:
    if len(text) > 1 and text[0] == text[-1] == '"':
        return [text[1:-1]]
    if ":" in text:
        return _series(name, text)
    number = _number("-c", name, text)
    return [number if number is not None else math.inf if text == "inf" else text]


def read_experiment(
    texts: list[str] | None, is_int: Callable[[str], bool] = lambda name: False
) -> dict[str, Concrete | list[Concrete]]:
    """Constants, where a series or a list of values becomes a list.

    `w=0,5` may be a half, and `n=10,000` ten thousand, so those are lists only where nothing else can be meant.
    """
    constants: dict[str, Concrete | list[Concrete]] = {}
    for name, text in _items("-c", texts, lists=True):
        if not text:
            raise InputError(f"-c {printable(name)}: expected NAME=VALUE")
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})*,0\d\d(,\d{3})*", text):
            raise InputError(f"-c {printable(name)}={text}: commas part values; write {text.replace(',', '_')}")
        if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text) and not is_int(name):
            error = _decimal_comma("-c", f"{name}={text}")
            raise InputError(f"{error.cause}; for two values, write {printable(name)}={text.replace(',', '.0,')}")
        items = [item.strip() for item in re.findall(r'(?:"[^"]*"|[^,])+', text)]
        values = [value for item in items for value in _values(name, item)]
        if len({isinstance(value, str) for value in values}) > 1:
            word = next(value for value in values if isinstance(value, str))
            raise InputError(f"-c {printable(word)}: expected NAME=VALUE")
        is_one = len(items) == 1 and (":" not in text or text[0] == '"')
        constants[name] = values[0] if is_one else values
    return constants


def read_constants(texts: list[str] | None) -> dict[str, Concrete]:
    constants = {}
    for name, value in read_experiment(texts).items():
        if isinstance(value, list):
            raise InputError(f"-c {name}: only check and sim --prop take a series of values; give one value")
        constants[name] = value
    return constants


def read_parameters(texts: list[str] | None) -> dict[str, tuple[int | Fraction, int | Fraction] | None]:
    ranges: dict[str, tuple[int | Fraction, int | Fraction] | None] = {}
    for name, text in _items("--param", texts):
        bounds = None if text is None else _numbers("--param", name, text, (2,), "LOW:HIGH")
        ranges[name] = None if bounds is None else (bounds[0], bounds[1])
    return ranges


def read_point(flag: str, texts: list[str] | None) -> dict[str, int | Fraction]:
    return {name: _numbers(flag, name, text or "", (1,), "NUMBER")[0] for name, text in _items(flag, texts)}
