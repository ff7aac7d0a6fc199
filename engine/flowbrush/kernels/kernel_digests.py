"""A digest of all that decides a kernel's machine code, and of nothing else.

That is its bytecode, and each constant, record and other kernel that it names. So a comment, a
docstring or a change to a neighbouring function compiles nothing again.
"""

import functools
import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def short_hash(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:12]


@functools.cache
def kernel_digest(function: Callable[..., Any]) -> str:
    """`function` is the undecorated one, with the `compile_options` that its decorator gave it."""
    codes = list(_with_nested(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    known = function.__globals__
    return short_hash(
        function.__module__,
        function.__qualname__,
        getattr(function, "compile_options", None),
        [_code_facts(code, function.__doc__) for code in codes],
        [(name, _value_facts(known[name], names)) for name in names if name in known],
        [_value_facts(cell.cell_contents, names) for cell in function.__closure__ or ()],
        _value_facts(function.__defaults__, names),
    )


def type_facts(kind: Any) -> object:
    """Of a numba type, or a tuple of them. A named tuple's own text leaves out its fields."""
    members = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    record = getattr(kind, "instance_class", None)
    return str(kind), _value_facts(record, []), [type_facts(member) for member in members]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _code_facts(code: CodeType, docstring: str | None) -> object:
    constants = [
        None if isinstance(each, CodeType) or each is docstring else each for each in code.co_consts
    ]
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return code.co_code, code.co_names, arguments, _value_facts(constants, [])


def _value_facts(value: Any, names: list[str]) -> object:
    """`names` are those that the kernel uses, among which are the members it takes of a module."""
    if isinstance(value, FunctionType) and hasattr(value, "compile_options"):
        return kernel_digest(getattr(value, "__wrapped__", value))
    if hasattr(value, "source_digest"):
        return value.source_digest
    if isinstance(value, ModuleType):
        own = vars(value) if value.__name__.startswith("flowbrush") else {}
        return value.__name__, [(n, _value_facts(own[n], names)) for n in names if n in own]
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.descr, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple | list):
        return _value_facts(type(value), names), [_value_facts(each, names) for each in value]
    if isinstance(value, frozenset):
        return sorted(map(ascii, value))
    if callable(value):
        fields = getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
        return getattr(value, "__module__", None), getattr(value, "__name__", None), fields
    return ascii(value)
