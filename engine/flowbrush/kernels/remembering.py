"""Spare a preview the calls that it has made for its last picture, with the same arguments."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
_Calls: TypeAlias = dict[object, list[tuple[object, Any]]]
"""By function: the content of each call's arguments, and its result."""

_in_use: ContextVar["Memory | None"] = ContextVar("memory", default=None)


class Memory:
    """For each `remembered` function, the calls of the latest picture that has made any."""

    def __init__(self) -> None:
        self._earlier: _Calls = {}
        self._present: _Calls = {}

    @contextmanager
    def for_one_picture(self) -> Iterator[None]:
        token = _in_use.set(self)
        try:
            yield
        finally:
            _in_use.reset(token)
            self._earlier, self._present = self._earlier | self._present, {}

    def result(self, function: Callable[..., Outcome], *arguments: Any, **named: Any) -> Outcome:
        content, present = _content((arguments, named)), self._present.setdefault(function, [])
        calls = *present, *self._earlier.get(function, ())
        call = next((each for each in calls if each[0] == content), None)
        present.append(call := call or (content, copy.deepcopy(function(*arguments, **named))))
        # The caller may change what it is given.
        return copy.deepcopy(call[1])


def remembered(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """For a slow function that reads nothing but its arguments, and changes none of them.

    Outside a `Memory`, as in every job, it is simply called.
    """

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Outcome:
        if (memory := _in_use.get()) is None:
            return function(*arguments, **named)
        return memory.result(function, *arguments, **named)

    return call


def _content(value: Any) -> object:
    """A copy that can be compared. Of a kind that is not known, it is equal to no other."""
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, str | int | float | None):
        return type(value), value
    if isinstance(value, tuple | list):
        return type(value), [_content(each) for each in value]
    if isinstance(value, Mapping):
        return {name: _content(each) for name, each in value.items()}
    if dataclasses.is_dataclass(value):
        return {
            each.name: _content(getattr(value, each.name)) for each in dataclasses.fields(value)
        }
    return object()
