"""Calls the library that reads, trains and scores. `training/src/calls.rs` lists its requests."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Sequence
from ctypes import CDLL, POINTER, Structure, c_char, c_char_p, c_size_t, c_void_p, cast
from functools import cache
from math import inf
from numbers import Real
from typing import TYPE_CHECKING, Any

from ._native import load
from .errors import InvalidError, SwitchWarning, invalid, typed, worded

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Part = bytes | NDArray[np.float64]
    """An array must be in C order."""


class _Part(Structure):
    _fields_ = (("start", c_void_p), ("length", c_size_t))


class _Reply(Structure):
    _fields_ = (("first", POINTER(_Part)), ("count", c_size_t))


@cache
def _library() -> CDLL:
    library = load("mi_training")
    library.mi_call.restype, library.mi_call.argtypes = POINTER(_Reply), (POINTER(_Part), c_size_t)
    library.mi_free_reply.restype, library.mi_free_reply.argtypes = None, (POINTER(_Reply),)
    return library


def call(name: str, arrays: Sequence[Part] = (), **arguments: object) -> tuple[dict[str, Any], list[bytearray]]:
    """The reply's object and arrays. Its errors are raised, its warnings issued, and its `notes` worded."""
    try:
        request = [json.dumps({name: arguments}, allow_nan=False, ensure_ascii=False).encode(), *arrays]
    except (TypeError, ValueError) as error:
        raise InvalidError(f"an argument is no finite number or plain text: {error}") from None
    parts = (_Part * len(request))(*map(_part, request))
    reply = _library().mi_call(parts, len(parts))
    try:
        given = reply.contents.first[: reply.contents.count]
        text, *results = (bytearray((c_char * part.length).from_address(part.start)) for part in given)
    finally:
        _library().mi_free_reply(reply)
    answer = json.loads(text)
    notes = [(worded(note, settings), is_warning) for note, settings, is_warning in answer["notes"]]
    for note, is_warning in notes:
        if is_warning:
            warnings.warn(note, SwitchWarning, stacklevel=3)
    if "error" in answer:
        raise typed(answer["error"], answer["cause"])
    return answer | {"notes": [note for note, _ in notes]}, results


def _part(content: Part) -> _Part:
    if isinstance(content, bytes):
        return _Part(cast(c_char_p(content), c_void_p), len(content))
    return _Part(content.ctypes.data, content.nbytes)


def names(given: object) -> list[str] | None:
    """One name or code, or several. An empty list counts as none."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(name) for name in given] or None
    return None if given is None else [str(given)]


def positive(argument: str, value: object) -> float:
    """Checks that an argument is a number above 0."""
    if isinstance(value, Real) and 0 < float(value) < inf:
        return float(value)
    raise invalid(argument, f"is {value!r}; give a number above 0")
