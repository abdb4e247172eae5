"""A SIMD vector of 16 floats for kernels, such as a value for each of 16 directions.

Numba vectorises long loops, but will not keep a short array in registers while a loop runs.
This names LLVM's portable vector type, which becomes AVX-512, AVX2 or NEON as the machine allows.
The usual operators work on it, and a plain number stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

Emit = Callable[..., Any]  # takes LLVM's code builder, then the operands


class _Vector(types.Type):
    def __init__(self, element: Any, llvm_element: ir.Type) -> None:
        self.element, self.llvm = element, ir.VectorType(llvm_element, WIDTH)
        super().__init__(f"Lanes({element})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


_MASK = _Vector(types.boolean, ir.IntType(1))
_LANES_OF = {
    types.float32: _Vector(types.float32, ir.FloatType()),
    types.float64: _Vector(types.float64, ir.DoubleType()),
}


def _last_vector(*kinds: Any) -> _Vector | None:
    return next((kind for kind in reversed(kinds) if isinstance(kind, _Vector)), None)


def _lowering(emit: Emit) -> Callable[..., Any]:
    """Numba's form of `emit`, with each plain number first repeated in every lane."""

    def lower(context: Any, code: Any, signature: Any, values: Any) -> Any:
        lanes = _last_vector(*signature.args) or signature.return_type

        def widen(kind: Any, value: Any) -> Any:
            if isinstance(kind, _Vector):
                return value
            number = context.cast(code, value, kind, lanes.element)
            first = code.insert_element(lanes.llvm(ir.Undefined), number, ir.IntType(32)(0))
            return code.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

        return emit(code, *map(widen, signature.args, values))

    return lower


def _define(operation: Callable[..., Any], emit: Emit, outcome: _Vector | None = None) -> None:
    type_callable(operation)(lambda _: lambda a, b: (v := _last_vector(a, b)) and (outcome or v))
    for kinds in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
        lower_builtin(operation, *kinds)(_lowering(emit))


def _choose(comparison: str) -> Emit:
    return lambda code, a, b: code.select(code.fcmp_ordered(comparison, a, b), a, b)


_FUSABLE = ("contract",)  # a product and a sum may become one instruction
_define(operator.add, lambda code, a, b: code.fadd(a, b, flags=_FUSABLE))
_define(operator.mul, lambda code, a, b: code.fmul(a, b, flags=_FUSABLE))
_define(operator.sub, lambda code, a, b: code.fsub(a, b))
_define(operator.truediv, lambda code, a, b: code.fdiv(a, b))
_define(operator.lt, lambda code, a, b: code.fcmp_ordered("<", a, b), _MASK)
_define(operator.le, lambda code, a, b: code.fcmp_ordered("<=", a, b), _MASK)
_define(operator.and_, lambda code, a, b: code.and_(a, b))
_define(min, _choose("<"))
_define(max, _choose(">"))


@intrinsic
def full(_: Any, number: Any) -> Any:
    """A float32 or float64 number in every lane."""
    return _LANES_OF[number](number), _lowering(lambda code, lanes: lanes)


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    return a(mask, a, b), _lowering(lambda code, *operands: code.select(*operands))


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return types.boolean(mask), _lowering(
        lambda code, mask: code.icmp_unsigned("!=", code.bitcast(mask, bits), bits(0))
    )


@intrinsic
def f32(_: Any, lanes: Any) -> Any:
    narrow = _LANES_OF[types.float32]
    return narrow(lanes), _lowering(lambda code, lanes: code.fptrunc(lanes, narrow.llvm))


@intrinsic
def f64(_: Any, lanes: Any) -> Any:
    wide = _LANES_OF[types.float64]
    return wide(lanes), _lowering(lambda code, lanes: code.fpext(lanes, wide.llvm))


def _address(context: Any, code: Any, signature: Any, values: Any) -> Any:
    array_kind, index_kind = signature.args[:2]
    array = context.make_array(array_kind)(context, code, values[0])
    index = [
        context.cast(code, value, kind, types.intp)
        for kind, value in zip(index_kind, cgutils.unpack_tuple(code, values[1]), strict=True)
    ]
    first = cgutils.get_item_pointer(context, code, array_kind, array, index)
    return code.bitcast(first, _LANES_OF[array_kind.dtype].llvm.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The WIDTH values of a contiguous array that start at `array[index]`."""

    def lower(context: Any, code: Any, signature: Any, values: Any) -> Any:
        return code.load(_address(context, code, signature, values), align=4)

    return _LANES_OF[array.dtype](array, index), lower


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def lower(context: Any, code: Any, signature: Any, values: Any) -> Any:
        code.store(values[2], _address(context, code, signature, values), align=4)

    return types.void(array, index, lanes), lower
