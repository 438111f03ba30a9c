"""Arithmetic on a pack of 32 lanes at once.

A lane is one scenario, or one default trial of it. Inside a kernel a `Lanes` value behaves as a float, and
compiles to vector instructions. Every lane takes the same instructions, so its result cannot depend on its
neighbours. Outside kernels, a table of lanes is an array [pack, row, lane]; `rows` opens one pack of it.

This module is the only one that speaks to the compiler. The functions below exist only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from adequa.engine.arrays import Floats

WIDTH = 32

Lanes: TypeAlias = Any
"""One float for each lane of a pack."""
Rows: TypeAlias = Any
"""One pack of a table: indexing it gives Lanes. An index is never counted from the end.

Pack and row are checked only in the checked mode that compiling.py describes.
"""
Table: TypeAlias = Floats
"""An array [pack, row, lane]."""


def table(packs: int, count: int, start: float | Floats = 0.0) -> Table:
    """A table of `count` rows that starts on a cache line. `start` is one value, or one for each row."""
    size = packs * count * WIDTH
    memory = np.zeros(size + 8)
    offset = -memory.ctypes.data % 64 // 8
    result = memory[offset : offset + size].reshape(packs, count, WIDTH)
    if np.any(start):
        result[:] = np.asarray(start)[..., None]
    return result


def packed(values: Floats) -> Table:
    """Turn [lane, row] into a table. Spare lanes of the last pack repeat the last lane."""
    packs = -(-len(values) // WIDTH)
    result = table(packs, values.shape[1])
    lanes = np.minimum(np.arange(packs * WIDTH), len(values) - 1)
    result[:] = values[lanes].reshape(packs, WIDTH, -1).transpose(0, 2, 1)
    return result


def unpacked(values: Table, lanes: int) -> Floats:
    """Turn a table into [lane, row]."""
    return values.transpose(0, 2, 1).reshape(-1, values.shape[1])[:lanes]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _MaskType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="LaneMask")


class _RowsType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="LaneRows")


_LANES, _MASK, _ROWS = _LanesType(), _MaskType(), _RowsType()
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_START_AND_COUNT = ir.LiteralStructType([_DOUBLES.as_pointer(), ir.IntType(64)])

register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))
register_model(_RowsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _START_AND_COUNT))


def _repeat(builder: Any, scalar: Any, vector: Any) -> Any:
    first = builder.insert_element(ir.Constant(vector, ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an operation on lanes or masks. A plain number stands for itself in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = [
            value
            if kind in (_LANES, _MASK)
            else _repeat(builder, context.cast(builder, value, kind, types.float64), _DOUBLES)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *vectors)

    return generate


def _operation(result: Any, emit: Callable[..., Any], arity: int) -> Any:
    by_arity = {
        1: lambda context, a: (result(a), _generator(emit)),
        2: lambda context, a, b: (result(a, b), _generator(emit)),
        3: lambda context, a, b, c: (result(a, b, c), _generator(emit)),
    }
    return intrinsic(by_arity[arity])


def _operator(symbols: tuple[Any, ...], result: Any, emit: Callable[..., Any], operand: Any = _LANES) -> None:
    def typer(a, b):  # type: ignore[no-untyped-def]
        return result if operand in (a, b) else None

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
            lower_builtin(symbol, *(kind if isinstance(kind, type) else type(kind) for kind in pair))(
                _generator(emit)
            )


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, vectors)

    return emit


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


_operator((operator.add, operator.iadd), _LANES, ir.IRBuilder.fadd)
_operator((operator.sub, operator.isub), _LANES, ir.IRBuilder.fsub)
_operator((operator.mul, operator.imul), _LANES, ir.IRBuilder.fmul)
_operator((operator.truediv, operator.itruediv), _LANES, ir.IRBuilder.fdiv)
_operator((operator.lt,), _MASK, _compare("<"))
_operator((operator.le,), _MASK, _compare("<="))
_operator((operator.gt,), _MASK, _compare(">"))
_operator((operator.eq,), _MASK, _compare("=="))
_operator((operator.ge,), _MASK, _compare(">="))
_operator((operator.and_,), _MASK, ir.IRBuilder.and_, _MASK)
_operator((operator.or_,), _MASK, ir.IRBuilder.or_, _MASK)

each = _operation(_LANES, lambda builder, a: a, 1)
"""The same number in each lane."""
where = _operation(_LANES, ir.IRBuilder.select, 3)
anywhere = _operation(types.boolean, _any, 1)
sqrt = _operation(_LANES, _call("sqrt"), 1)
absolute = _operation(_LANES, _call("fabs"), 1)
floor = _operation(_LANES, _call("floor"), 1)
greater = _operation(_LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a), 2)
"""The greater of two. A NaN in the first is passed on, as it is by `lesser`."""
lesser = _operation(_LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a), 2)


def _index(context: Any, builder: Any, signature: Any, values: Any, count: Any) -> Any:
    """A call's second argument as an index. In the checked mode, one outside [0, count) is an IndexError."""
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, count)
    return index


def _type_rows(context: Any, source: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(signature.args[0])(context, builder, values[0])
        count = builder.extract_value(whole.shape, 1)
        index = _index(context, builder, signature, values, builder.extract_value(whole.shape, 0))
        start = builder.gep(builder.bitcast(whole.data, _DOUBLES.as_pointer()), [builder.mul(index, count)])
        opened = builder.insert_value(ir.Constant(_START_AND_COUNT, ir.Undefined), start, 0)
        return builder.insert_value(opened, count, 1)

    if source != types.Array(types.float64, 3, "C"):
        return None
    return _ROWS(source, pack), generate


rows = intrinsic(_type_rows)
"""rows(table, pack): that pack of the table, to read and write row by row."""


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = _index(context, builder, signature, values, builder.extract_value(values[0], 1))
    return builder.gep(builder.extract_value(values[0], 0), [index], inbounds=True)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _row(context, builder, signature, values), align=8)
    return context.get_dummy_value()


type_callable(len)(lambda context: lambda opened: types.intp if opened == _ROWS else None)
type_callable(operator.getitem)(lambda context: lambda opened, index: _LANES if opened == _ROWS else None)
type_callable(operator.setitem)(
    lambda context: lambda opened, index, value: types.none if (opened, value) == (_ROWS, _LANES) else None
)
lower_builtin(len, _RowsType)(lambda context, builder, signature, values: builder.extract_value(values[0], 1))
lower_builtin(operator.getitem, _RowsType, types.Any)(lambda *call: call[1].load(_row(*call), align=8))
lower_builtin(operator.setitem, _RowsType, types.Any, _LanesType)(_store)


def _type_uniform(context: Any, keys: Any, event: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def words(number: int) -> Any:
            return ir.Constant(_WORDS, [ir.IntType(64)(number)] * WIDTH)

        event = context.cast(builder, values[1], signature.args[1], types.uint64)
        step = builder.mul(event, ir.IntType(64)(0x9E3779B97F4A7C15))
        state = builder.add(builder.bitcast(values[0], _WORDS), _repeat(builder, step, _WORDS))
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            state = builder.mul(builder.xor(state, builder.lshr(state, words(shift))), words(multiplier))
        state = builder.xor(state, builder.lshr(state, words(31)))
        from_one_to_two = builder.or_(builder.lshr(state, words(12)), words(0x3FF << 52))
        return builder.fsub(builder.bitcast(from_one_to_two, _DOUBLES), ir.Constant(_DOUBLES, [1.0] * WIDTH))

    return _LANES(keys, event), generate


uniform = intrinsic(_type_uniform)
"""uniform(keys, n): in [0, 1), output n of SplitMix64, seeded with the bits of each lane's key."""
