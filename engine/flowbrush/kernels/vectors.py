"""Vectors of `WIDTH` numbers for kernels, where the compiler would not vectorise a loop by itself.

A vector holds float32, int32 or truth values. It has Python's operators, `min`, `max`, `abs`,
and `math.sqrt`, element by element. A plain number beside one takes its type, so a
literal needs no `f32`. LLVM splits a vector into whatever registers the processor has, and the
results are the same on all of them.
"""

import hashlib
import math
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 16
Vector: TypeAlias = Any
_SOURCE_DIGEST = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
"""A kernel that uses vectors is compiled again when this file changes."""


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


_FLOATS, _INTS, _TRUTHS = map(_VectorType, (types.float32, types.int32, types.boolean))
_INT: Any = ir.IntType(32)
_IN_LLVM: Any = {
    kind: ir.VectorType(element, WIDTH)
    for kind, element in ((_FLOATS, ir.FloatType()), (_INTS, _INT), (_TRUTHS, ir.IntType(1)))
}
_SUFFIXES = {_FLOATS: f"v{WIDTH}f32", _INTS: f"v{WIDTH}i32"}
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _IN_LLVM[kind])
)


def _numbers(values: Any) -> Any:
    return ir.Constant(ir.VectorType(_INT, len(values)), [_INT(each) for each in values])


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, value, _INT(0))
    return builder.shuffle_vector(first, empty, _numbers([0] * WIDTH))


def _as_vector(context: Any, builder: Any, value: Any, own: Any, kind: Any) -> Any:
    return (
        value if own == kind else _repeated(builder, context.cast(builder, value, own, kind.dtype))
    )


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    declared = ir.FunctionType(result, [each.type for each in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, name), values)


def _common_type(operands: Any) -> Any:
    """None unless there is a vector, and all else is its like or a number that it can hold."""
    kind = next((each for each in operands if isinstance(each, _VectorType)), None)
    plain = types.Number if kind == _FLOATS else (types.Integer, types.Boolean)
    return kind if all(each == kind or isinstance(each, plain) for each in operands) else None


def _define(function: Any, count: int, emitters: dict[Any, Any], result: Any = None) -> None:
    """Let `function` take `count` vectors. `emitters` write its instructions, by their type."""

    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            kind = _common_type(args) if len(args) == count else None
            return signature(result or kind, *args) if kind in emitters else None

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        kind = _common_type(called.args)
        pairs = zip(values, called.args, strict=True)
        return emitters[kind](builder, *(_as_vector(context, builder, *p, kind) for p in pairs))

    infer_global(function)(Template)
    if count == 1:
        lower_builtin(function, _VectorType)(lower)
        return
    for other in (_VectorType, types.Number, types.Boolean):
        for operands in {(_VectorType, other), (other, _VectorType)}:
            lower_builtin(function, *operands)(lower)


def _comparing(symbol: str, selects: bool = False) -> dict[Any, Any]:
    def emitter(compare: Any) -> Any:
        def emit(builder: Any, one: Any, other: Any) -> Any:
            holds = compare(builder, symbol, one, other)
            return builder.select(holds, one, other) if selects else holds

        return emit

    return {_FLOATS: emitter(_Builder.fcmp_ordered), _INTS: emitter(_Builder.icmp_signed)}


def _of_floats(name: str) -> dict[Any, Any]:
    name = f"llvm.{name}.{_SUFFIXES[_FLOATS]}"
    return {_FLOATS: lambda builder, value: _call(builder, name, value.type, value)}


_Builder: Any = ir.IRBuilder
for _name, _emitters in {
    "add": {_FLOATS: _Builder.fadd, _INTS: _Builder.add},
    "sub": {_FLOATS: _Builder.fsub, _INTS: _Builder.sub},
    "mul": {_FLOATS: _Builder.fmul, _INTS: _Builder.mul},
    "truediv": {_FLOATS: _Builder.fdiv},
    "rshift": {_INTS: _Builder.ashr},
    "and": {_INTS: _Builder.and_, _TRUTHS: _Builder.and_},
    "or": {_INTS: _Builder.or_, _TRUTHS: _Builder.or_},
}.items():
    for _function in (f"__{_name}__", f"__i{_name}__"):
        _define(getattr(operator, _function), 2, _emitters)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), 2, _comparing(_symbol), _TRUTHS)
_define(min, 2, _comparing("<", selects=True))
_define(max, 2, _comparing(">", selects=True))
_define(operator.neg, 1, {_FLOATS: _Builder.fneg})
_define(
    operator.invert,
    1,
    {_TRUTHS: lambda builder, value: builder.xor(value, value.type([1] * WIDTH))},
)
_define(abs, 1, _of_floats("fabs"))
_define(math.sqrt, 1, _of_floats("sqrt"))


def _instructions(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` takes numba's types, and returns a signature and what writes the instructions."""
    declared = intrinsic(function)
    declared.source_digest = _SOURCE_DIGEST
    return cast(Callable[..., Any], declared)


@_instructions
def floor(_: Any, values: Any) -> Any:
    """Floats, rounded down."""
    emit = _of_floats("floor")[values]
    return values(values), lambda context, builder, called, args: emit(builder, *args)


@_instructions
def counting(_: Any) -> Any:
    """The integers from 0 to `WIDTH` - 1."""
    return _INTS(), lambda *_: _numbers(range(WIDTH))


@_instructions
def floats(_: Any, values: Any) -> Any:
    """From a vector of integers, or from one number."""

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        if values == _INTS:
            return builder.sitofp(args[0], _IN_LLVM[_FLOATS])
        return _as_vector(context, builder, args[0], values, _FLOATS)

    return _FLOATS(values), lower


@_instructions
def integers(_: Any, values: Any) -> Any:
    """From a vector of floats, which are cut towards 0, or from one number."""

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        if values == _FLOATS:
            return builder.fptosi(args[0], _IN_LLVM[_INTS])
        return _as_vector(context, builder, args[0], values, _INTS)

    return _INTS(values), lower


@_instructions
def same_bits(_: Any, values: Any) -> Any:
    """Floats viewed as integers, or integers as floats."""
    kind = _INTS if values == _FLOATS else _FLOATS
    return kind(values), lambda _, builder, __, args: builder.bitcast(args[0], _IN_LLVM[kind])


@_instructions
def where(_: Any, holds: Any, one: Any, other: Any) -> Any:
    """As `np.where`. Between two plain numbers it gives floats."""
    kind = _common_type((one, other)) or _FLOATS

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        pairs = (args[1], one), (args[2], other)
        return builder.select(args[0], *(_as_vector(context, builder, *p, kind) for p in pairs))

    return kind(holds, one, other), lower


@_instructions
def any_of(_: Any, holds: Any) -> Any:
    """Whether any of the truth values is true."""

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(holds), lower


@_instructions
def element(_: Any, values: Any, index: Any) -> Any:
    """One of a vector's numbers."""
    return values.dtype(values, types.int32), lambda _, builder, __, args: builder.extract_element(
        *args
    )


@_instructions
def channel_sums(_: Any, values: Any) -> Any:
    """For floats that hold four pixels of four channels: the sum of each channel."""
    sums = types.UniTuple(types.float32, 4)

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        total = args[0]
        while (count := total.type.count) > 4:
            halves = _shuffled(builder, [total], [range(count // 2), range(count // 2, count)])
            total = builder.fadd(*halves)
        found = [builder.extract_element(total, _INT(channel)) for channel in range(4)]
        return context.make_tuple(builder, sums, found)

    return sums(_FLOATS), lower


def _held_by(array: Any) -> Any:
    """The vector for an array's elements. Indices are flat, so the array may have no gaps.

    Bytes are read four at a time.
    """
    known = types.float32, types.int32, types.uint32, types.uint8
    if array.layout != "C" or array.dtype not in known:
        raise TypeError(f"No vector can be read from {array}")
    return _FLOATS if array.dtype == types.float32 else _INTS


def _whole_or_part(
    context: Any, builder: Any, called: Any, args: Any, whole: Any, part: Any
) -> None:
    """Emit both ways to reach a vector at `args[1]`: a mask is slow on some processors."""
    array = context.make_array(called.args[0])(context, builder, args[0])
    kind = _IN_LLVM[_held_by(called.args[0])]
    place = builder.bitcast(builder.gep(array.data, [args[1]]), kind.as_pointer())
    count = builder.sub(args[2], args[1])
    fits = builder.icmp_signed(">=", count, count.type(WIDTH))
    with builder.if_else(fits, likely=True) as (then, otherwise):
        with then:
            whole(place)
        with otherwise:
            ends = _repeated(builder, builder.trunc(count, _INT))
            part(place, builder.icmp_signed("<", _numbers(range(WIDTH)), ends))


@_instructions
def load(_: Any, array: Any, start: Any, stop: Any) -> Any:
    """`array.flat[start : start + WIDTH]`, with zeros from the index `stop` on."""
    kind = _held_by(array)

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        result, zeros = cgutils.alloca_once(builder, _IN_LLVM[kind]), _IN_LLVM[kind](None)

        def whole(place: Any) -> None:
            builder.store(builder.load(place, align=4), result)

        def part(place: Any, mask: Any) -> None:
            name = f"llvm.masked.load.{_SUFFIXES[kind]}.p0"
            builder.store(_call(builder, name, zeros.type, place, _INT(4), mask, zeros), result)

        _whole_or_part(context, builder, called, args, whole, part)
        return builder.load(result)

    return kind(array, types.intp, types.intp), lower


@_instructions
def store(_: Any, array: Any, start: Any, stop: Any, values: Any) -> Any:
    """The reverse of `load`. Nothing is written from the index `stop` on."""
    kind = _held_by(array)

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        def whole(place: Any) -> None:
            builder.store(args[3], place, align=4)

        def part(place: Any, mask: Any) -> None:
            name = f"llvm.masked.store.{_SUFFIXES[kind]}.p0"
            _call(builder, name, ir.VoidType(), args[3], place, _INT(4), mask)

        _whole_or_part(context, builder, called, args, whole, part)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, kind), lower


def _fetched(builder: Any, data: Any, indices: Any, kind: Any, count: int) -> list[Any]:
    """`count` vectors: the elements at the `indices`, those after them, and so on.

    Plain loads are no slower than a processor's own gather, and take a whole run at once.
    """
    run = ir.VectorType(_IN_LLVM[kind].element, count)
    runs = []
    for index in range(WIDTH):
        offset = builder.extract_element(indices, _INT(index))
        place = builder.gep(data, [builder.zext(offset, cgutils.intp_t)])
        runs.append(builder.load(builder.bitcast(place, run.as_pointer()), align=1))
    if count == 1:
        return _shuffled(builder, runs, [range(WIDTH)])
    # A transposition within each group of four elements, which every processor does quickly.
    per = 4 // count
    rows = [
        _shuffled(builder, [runs[i] for i in range(WIDTH) if i % 4 // per == row], [range(WIDTH)])[
            0
        ]
        for row in range(count)
    ]

    def in_fours(one: Any, other: Any, *pattern: int) -> Any:
        order = [first + i % 4 + i // 4 * WIDTH for first in range(0, WIDTH, 4) for i in pattern]
        return builder.shuffle_vector(one, other, _numbers(order))

    if count == 2:
        return [in_fours(*rows, 0, 2, 4, 6), in_fours(*rows, 1, 3, 5, 7)]
    halves = [
        [in_fours(*rows[i : i + 2], *each) for i in (0, 2)] for each in ((0, 4, 1, 5), (2, 6, 3, 7))
    ]
    return [in_fours(*half, *each) for half in halves for each in ((0, 1, 4, 5), (2, 3, 6, 7))]


def _shuffled(builder: Any, parts: list[Any], orders: list[Any]) -> list[Any]:
    """For each of the `orders`, those elements of all the `parts` end to end."""
    while len(parts) > 1:
        parts, both = (
            parts + parts[-1:] * (len(parts) % 2),
            _numbers(range(2 * parts[0].type.count)),
        )
        parts = [builder.shuffle_vector(*parts[i : i + 2], both) for i in range(0, len(parts), 2)]
    return [builder.shuffle_vector(*parts * 2, _numbers(order)) for order in orders]


def _reordering(source_of: Callable[[int, int], int]) -> Callable[..., Any]:
    """`source_of` takes an element's place in the result and the number of vectors."""

    def reorder(_: Any, vectors: Any) -> Any:
        sources = [source_of(place, len(vectors)) for place in range(len(vectors) * WIDTH)]
        orders = [sources[i : i + WIDTH] for i in range(0, len(sources), WIDTH)]

        def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
            parts = cgutils.unpack_tuple(builder, args[0])
            return context.make_tuple(builder, vectors, _shuffled(builder, parts, orders))

        return vectors(vectors), lower

    return _instructions(reorder)


as_channels = _reordering(lambda place, count: place % WIDTH * count + place // WIDTH)
"""A tuple of vectors that hold `WIDTH` pixels one after another, as one vector for each channel."""
as_pixels = _reordering(lambda place, count: place % count * WIDTH + place // count)
"""The reverse of `as_channels`."""


@_instructions
def gather(_: Any, array: Any, indices: Any) -> Any:
    """`array.flat[indices]`."""
    kind = _held_by(array)

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return _fetched(builder, data, args[1], kind, 1)[0]

    return kind(array, _INTS), lower


def _gathering(count: int) -> Callable[..., Any]:
    def gather_runs(_: Any, array: Any, indices: Any) -> Any:
        kinds = types.UniTuple(_held_by(array), count)

        def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
            data = context.make_array(array)(context, builder, args[0]).data
            found = _fetched(builder, data, args[1], kinds.dtype, count)
            return context.make_tuple(builder, kinds, found)

        return kinds(array, _INTS), lower

    return _instructions(gather_runs)


gather_two, gather_four = _gathering(2), _gathering(4)
"""`gather` at the indices, and at those that follow each, in little more time."""


@_instructions
def gather_near(_: Any, array: Any, start: Any, offsets: Any) -> Any:
    """`gather` at `start + offsets`, from floats. All of `WIDTH` offsets from 0 on must exist."""

    def lower(context: Any, builder: Any, called: Any, args: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        features, offsets = context.codegen().magic_tuple()[2], args[2]
        if "+avx2" not in features:
            return _fetched(builder, first, offsets, _FLOATS, 1)[0]
        table = builder.load(builder.bitcast(first, _IN_LLVM[_FLOATS].as_pointer()), align=4)
        if "+avx512f" in features:
            return _call(builder, "llvm.x86.avx512.permvar.sf.512", table.type, table, offsets)
        halves, found = [range(8), range(8, WIDTH)], []
        for half in _shuffled(builder, [table], halves):
            places = _shuffled(builder, [offsets], halves)
            parts = [_call(builder, "llvm.x86.avx2.permps", half.type, half, at) for at in places]
            found += _shuffled(builder, parts, [range(WIDTH)])
        return builder.select(builder.icmp_signed("<", offsets, _numbers([8] * WIDTH)), *found)

    return _held_by(array)(array, types.intp, _INTS), lower
