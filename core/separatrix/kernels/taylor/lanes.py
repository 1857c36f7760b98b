"""`Lanes`: a numba value of WIDTH doubles, one for each trajectory in flight.

Operators act on all lanes at once, and a plain number stands for that number in every lane. A comparison gives
an integer whose bit i answers for lane i. No operation mixes lanes, which is why a trajectory's result cannot
depend on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_BITS_OF_ONE = 1023 << 52

Lanes = Any  # in annotations: a value of the numba type below
Memory = Any  # in annotations: a raw pointer to rows of WIDTH doubles


class _LanesType(types.Type):
    pass


_LANES = _LanesType(f"separatrix.Lanes{WIDTH}")
POINTER = types.CPointer(types.float64)


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def spread(builder: Any, scalar: Any, kind: Any = VECTOR) -> Any:
    """IR for one double in every lane."""
    vector = ir.Constant(kind, ir.Undefined)
    for lane in range(kind.count):
        vector = builder.insert_element(vector, scalar, cgutils.int32_t(lane))
    return vector


def call(builder: Any, name: str, vector: Any) -> Any:
    """IR for one of LLVM's own functions of a vector."""
    kind = ir.FunctionType(vector.type, [vector.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{vector.type.count}f64")
    return builder.call(function, [vector])


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return value if kind == _LANES else spread(builder, context.cast(builder, value, kind, types.float64))


def _define(function: Any, result: Any, build: Callable[..., Any], arity: int = 2) -> None:
    """Teach numba a built-in function or operator on lanes."""

    def accept(*kinds: Any) -> Any:
        return result if _LANES in kinds else None

    typer = (lambda a: accept(a)) if arity == 1 else (lambda a, b: accept(a, b))
    type_callable(function)(lambda _: typer)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *(_vector(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    mixed = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    for pattern in [(_LanesType,)] if arity == 1 else mixed:
        lower_builtin(function, *pattern)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered(sign, a, b), ir.IntType(WIDTH)), ir.IntType(64))

    return build


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def larger(a: Lanes, b: Lanes) -> Lanes:
    """The larger of two in each lane; b where either is NaN."""
    raise TypeError("for compiled code only")


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """The smaller of two in each lane; b where either is NaN."""
    raise TypeError("for compiled code only")


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _LANES, _arithmetic("f" + _name.removeprefix("true")))
_define(operator.lt, types.int64, _comparison("<"))
_define(operator.gt, types.int64, _comparison(">"))
_define(larger, _LANES, _extreme(">"))
_define(smaller, _LANES, _extreme("<"))
_define(abs, _LANES, lambda builder, a: call(builder, "fabs", a), arity=1)


def row_address(builder: Any, memory: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(memory, VECTOR.as_pointer()), [row], source_etype=VECTOR)


@intrinsic
def address(_: Any, array: Any) -> Any:
    """The memory of a contiguous array, which the caller keeps alive."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return POINTER(array), emit


@intrinsic
def get(_: Any, memory: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(row_address(builder, *values), align=8, typ=VECTOR)

    return _LANES(POINTER, types.int64), emit


@intrinsic
def put(_: Any, memory: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(_vector(context, builder, values[2], value), row_address(builder, *values[:2]), align=8)

    return types.none(POINTER, types.int64, value), emit


@intrinsic
def peek(_: Any, memory: Any, row: Any, lane: Any) -> Any:
    """One lane of a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_cell(builder, *values))

    return types.float64(POINTER, types.int64, types.int64), emit


@intrinsic
def poke(_: Any, memory: Any, row: Any, lane: Any, value: Any) -> Any:
    """Set one lane of a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _cell(builder, *values[:3]))

    return types.none(POINTER, types.int64, types.int64, types.float64), emit


def _cell(builder: Any, memory: Any, row: Any, lane: Any) -> Any:
    return builder.gep(memory, [builder.add(builder.mul(row, row.type(WIDTH)), lane)])


@intrinsic
def filled(_: Any, number: Any) -> Any:
    return _LANES(types.float64), lambda context, builder, signature, values: spread(builder, values[0])


@intrinsic
def choose(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """a in the lanes whose bit is set, b in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), _FLAGS)
        return builder.select(flags, _vector(context, builder, values[1], a), _vector(context, builder, values[2], b))

    return _LANES(types.int64, a, b), emit


@intrinsic
def first_lane(_: Any, mask: Any) -> Any:
    """The lowest lane whose bit is set."""
    return types.int64(types.int64), lambda context, builder, signature, v: builder.cttz(v[0], cgutils.true_bit)


@intrinsic
def rough_power(_: Any, base: Any, exponent: Any) -> Any:
    """A small power of a positive base, within 7%: a double's bits, read as an integer, are nearly its logarithm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        origin = ir.Constant(_INTEGERS, _BITS_OF_ONE)
        logarithm = builder.sitofp(builder.sub(builder.bitcast(values[0], _INTEGERS), origin), VECTOR)
        scaled = builder.fptosi(builder.fmul(logarithm, spread(builder, values[1])), _INTEGERS)
        return builder.bitcast(builder.add(scaled, origin), VECTOR)

    return _LANES(_LANES, types.float64), emit
