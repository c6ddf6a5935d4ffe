"""Several numbers, one for each candidate, as a single value in compiled code.

Arithmetic and comparisons on them become SIMD instructions, or whatever the processor has instead.
Each lane gets exactly the IEEE result of a lone number, so no candidate's bits depend on its neighbours.

An array of lanes has shape (rows, WIDTH), in single or double precision. A plain vector counts as an array
of one lane. `get` and `put` move one row, unchecked. Everything here is emitted in place, not compiled as a
function, which keeps compilation short.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 8

Lanes: TypeAlias = Any
Mask: TypeAlias = Any  # one truth value a lane
LaneArray: TypeAlias = NDArray[Any]

_CACHE_LINE = 64
_ELEMENTS = {1: ir.IntType(1), 32: ir.FloatType(), 64: ir.DoubleType()}


def lane_array(values: LaneArray, dtype: type = np.float64) -> LaneArray:
    """Each value in every lane of a row, and no row across two cache lines."""
    size = len(values) * WIDTH * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE
    lanes: LaneArray = memory[skip : skip + size].view(dtype).reshape(-1, WIDTH)
    lanes[:] = values[:, None]
    return lanes


def first_lanes(*sets: Any) -> list[Any]:
    """Named tuples of lane arrays, copied with one lane. An array that they share stays shared."""
    copies = {id(array): array[:, 0].copy() for arrays in sets for array in arrays}
    return [arrays._make(copies[id(array)] for array in arrays) for arrays in sets]


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, width: int, bits: int) -> None:
        """A mask has one bit a lane."""
        self.width, self.bits = width, bits
        super().__init__(f"Lanes{width}x{bits}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.bits], self.width)


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


class _LoneMaskModel(_VectorModel):
    """Passed between functions as a byte. As a vector of one bit, it makes LLVM 22 abort with AVX-512."""

    def get_argument_type(self) -> Any:
        return ir.IntType(8)

    def as_argument(self, builder: Any, value: Any) -> Any:
        return builder.zext(builder.bitcast(value, _ELEMENTS[1]), self.get_argument_type())

    def from_argument(self, builder: Any, value: Any) -> Any:
        return builder.bitcast(builder.trunc(value, _ELEMENTS[1]), self.be_type)


def _model(manager: Any, kind: _Vector) -> _VectorModel:
    return (_LoneMaskModel if kind.width == kind.bits == 1 else _VectorModel)(manager, kind)


register_model(_Vector)(_model)


def _lanes_of(kind: Any) -> _Vector:
    if isinstance(kind, _Vector):
        return kind
    return _Vector(WIDTH if kind.ndim == 2 else 1, kind.dtype.bitwidth)


def _common(*kinds: Any) -> _Vector:
    """The widest and most precise of these. Beside masks alone, plain numbers are doubles."""
    lanes = [_lanes_of(kind) for kind in kinds if not isinstance(kind, types.Number)]
    return _Vector(
        max(kind.width for kind in lanes), max((kind.bits for kind in lanes if kind.bits > 1), default=64)
    )


def _converted(context: Any, builder: Any, value: Any, kind: Any, wanted: _Vector) -> Any:
    """A number, or lanes, in the wanted width and precision. Masks and arrays stay as they are."""
    if isinstance(kind, types.Number):
        number = context.cast(builder, value, kind, types.float32 if wanted.bits == 32 else types.float64)
        kind = _Vector(1, wanted.bits)
        value = builder.insert_element(kind.llvm(None), number, ir.IntType(32)(0))
    if not isinstance(kind, _Vector) or kind.bits == 1:
        return value
    if kind.bits != wanted.bits:
        convert = builder.fpext if kind.bits < wanted.bits else builder.fptrunc
        value = convert(value, _Vector(kind.width, wanted.bits).llvm)
    if kind.width != wanted.width:
        value = builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), wanted.width)(None))
    return value


def _emitter(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted, operands = _common(*signature.args), zip(values, signature.args, strict=True)
        return emit(builder, *(_converted(context, builder, *operand, wanted) for operand in operands))

    return generate


def _instruction(emit: Callable[..., Any], *operands: Any) -> tuple[Any, Any]:
    return _common(*operands)(*operands), _emitter(emit)


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        full_name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
        signature = ir.FunctionType(kind, [kind] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), values)

    return emit


_fused = _call("fmuladd")


def _dot(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    return _fused(builder, a, b, builder.fmul(c, d))


def _cross(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    return _dot(builder, a, b, builder.fneg(c), d)


def _plus(builder: Any, x: Any, a: Any, b: Any) -> Any:
    return _fused(builder, a, b, x)


def _minus(builder: Any, x: Any, a: Any, b: Any) -> Any:
    return _fused(builder, builder.fneg(a), b, x)


def _any_lane(_: Any, mask: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, ir.IntType(mask.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), _emitter(emit)


def _spread(_: Any, number: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _converted(context, builder, values[0], number, signature.return_type)

    return _common(like)(number, like), generate


# Where the processor can, these four round a product and its sum once, and as one instruction.
dot = intrinsic(lambda _, a, b, c, d: _instruction(_dot, a, b, c, d))  # a b + c d
cross = intrinsic(lambda _, a, b, c, d: _instruction(_cross, a, b, c, d))  # a b - c d
plus = intrinsic(lambda _, x, a, b: _instruction(_plus, x, a, b))  # x + a b
minus = intrinsic(lambda _, x, a, b: _instruction(_minus, x, a, b))  # x - a b

spread = intrinsic(_spread)  # a number, or lanes, in the width and precision of something else
sqrt = intrinsic(lambda _, a: _instruction(_call("sqrt"), a))
absolute = intrinsic(lambda _, a: _instruction(_call("fabs"), a))
where = intrinsic(lambda _, mask, a, b: _instruction(ir.IRBuilder.select, mask, a, b))
any_lane = intrinsic(_any_lane)


def _binary(operation: Any, emit: Callable[..., Any], gives_mask: bool = False) -> None:
    def result(a: Any, b: Any) -> _Vector | None:
        if not (isinstance(a, _Vector) or isinstance(b, _Vector)):
            return None
        return _Vector(_common(a, b).width, 1) if gives_mask else _common(a, b)

    type_callable(operation)(lambda _: result)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(operation, *kinds)(_emitter(emit))


for _plain, _in_place, _emit in (
    (operator.add, operator.iadd, ir.IRBuilder.fadd),
    (operator.sub, operator.isub, ir.IRBuilder.fsub),
    (operator.mul, operator.imul, ir.IRBuilder.fmul),
    (operator.truediv, operator.itruediv, ir.IRBuilder.fdiv),
):
    _binary(_plain, _emit)
    _binary(_in_place, _emit)
_binary(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), gives_mask=True)
_binary(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), gives_mask=True)
_binary(operator.eq, lambda builder, a, b: builder.fcmp_ordered("==", a, b), gives_mask=True)
_binary(operator.and_, ir.IRBuilder.and_, gives_mask=True)
_binary(operator.or_, ir.IRBuilder.or_, gives_mask=True)
type_callable(operator.invert)(lambda _: lambda mask: mask if isinstance(mask, _Vector) else None)
lower_builtin(operator.invert, _Vector)(_emitter(ir.IRBuilder.not_))


def _rows(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """Pointers to the rows of group k, of `count` rows each. The array and k are the first arguments."""
    array, index = signature.args[:2]
    data = context.data_model_manager[array].get(builder, values[0], "data")
    rows = builder.bitcast(data, _lanes_of(array).llvm.as_pointer())
    k = context.cast(builder, values[1], index, types.intp)
    first = builder.gep(rows, [builder.mul(k, k.type(count))], inbounds=True)
    return [first, *(builder.gep(first, [k.type(row)], inbounds=True) for row in range(1, count))]


def _load(count: int, array: Any, k: Any, *like: Any) -> Any:
    stored, wanted = _lanes_of(array), _lanes_of(like[0] if like else array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = (builder.load(row, align=4) for row in _rows(context, builder, signature, values, count))
        loaded = [_converted(context, builder, row, stored, wanted) for row in rows]
        return loaded[0] if count == 1 else context.make_tuple(builder, signature.return_type, loaded)

    return (wanted if count == 1 else types.UniTuple(wanted, count))(array, k, *like), generate


def _store(array: Any, k: Any, *given: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        rows = _rows(context, builder, signature, values, len(given))
        for row, value, kind in zip(rows, values[2:], given, strict=True):
            builder.store(_converted(context, builder, value, kind, _lanes_of(array)), row, align=4)

    return types.void(array, k, *given), generate


def _add(_: Any, array: Any, row: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (pointer,) = _rows(context, builder, signature, values, 1)
        more = _converted(context, builder, values[2], amount, _lanes_of(array))
        builder.store(builder.fadd(builder.load(pointer, align=4), more), pointer, align=4)

    return types.void(array, row, amount), generate


# Pair i is rows 2i and 2i + 1, and block k is rows 4k to 4k + 3. What is stored takes the array's precision.
get = intrinsic(lambda _, array, row: _load(1, array, row))
get_pair = intrinsic(lambda _, array, i: _load(2, array, i))
get_block = intrinsic(lambda _, array, k: _load(4, array, k))
get_like = intrinsic(lambda _, array, row, like: _load(1, array, row, like))  # as `spread` would make it
get_block_like = intrinsic(lambda _, array, k, like: _load(4, array, k, like))
put = intrinsic(lambda _, array, row, value: _store(array, row, value))
put_pair = intrinsic(lambda _, array, i, first, second: _store(array, i, first, second))
put_block = intrinsic(lambda _, array, k, a, b, c, d: _store(array, k, a, b, c, d))
add = intrinsic(_add)


def _number(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to one lane of a row."""
    (row,) = _rows(context, builder, signature, values, 1)
    lane = context.cast(builder, values[2], signature.args[2], types.intp)
    return builder.gep(builder.bitcast(row, _lanes_of(signature.args[0]).llvm.element.as_pointer()), [lane])


def _put_lane(_: Any, array: Any, row: Any, lane: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        number = context.cast(builder, values[3], value, array.dtype)
        builder.store(number, _number(context, builder, signature, values))

    return types.void(array, row, lane, value), generate


get_lane = intrinsic(
    lambda _, array, row, lane: (array.dtype(array, row, lane), lambda *call: call[1].load(_number(*call)))
)
put_lane = intrinsic(_put_lane)
width_of = intrinsic(
    lambda _, array: (types.intp(array), lambda c, *_: c.get_constant(types.intp, _lanes_of(array).width))
)
