"""Sixteen floats as one value, for kernels whose short loops LLVM's own vectoriser serves badly.

Vectors support + − × ÷. LLVM splits them to fit whatever registers the processor has. Loads and stores take a flat
index into a contiguous array and check nothing, so arrays need room for the last, partly used vector.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from csimaging._kernels.simd import LANES

_FAST = ("fast",)


class Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Vector({element})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), LANES))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    data = builder.extract_value(arguments[0], context.data_model_manager[array].get_field_position("data"))
    element = builder.gep(data, [arguments[1]])
    return builder.bitcast(element, context.get_value_type(Vector(array.dtype)).as_pointer())


def _filled(builder: Any, value: Any) -> Any:
    integer = ir.IntType(32)
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined), value, integer(0))
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(integer, LANES), None))


def _load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat index."""
    return Vector(array.dtype)(array, types.intp), lambda *call: call[1].load(_address(*call), align=4)


def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector at a flat index."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, Vector(array.dtype)), write


def _spread(_: Any, array: Any, index: Any) -> Any:
    """The number at a flat index, in every lane."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature, arguments), context.get_value_type(array.dtype).as_pointer()
        )
        return _filled(builder, builder.load(address))

    return Vector(array.dtype)(array, types.intp), write


def _constant(_: Any, array: Any, value: Any) -> Any:
    """A number in every lane, in the array's precision."""
    return Vector(array.dtype)(array, array.dtype), lambda _, builder, __, arguments: _filled(builder, arguments[1])


def _two_vectors(_: Any, like: Any) -> Any:
    """An unset array of that length on the stack, in the precision of another. It lasts until the function returns."""
    kind = types.Array(like.dtype, 1, "C")

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, item = context.make_array(kind)(context, builder), context.get_data_type(like.dtype)
        length, size = cgutils.intp_t(2 * LANES), cgutils.intp_t(context.get_abi_sizeof(item))
        data = cgutils.alloca_once(builder, item, size=2 * LANES)
        context.populate_array(array, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return kind(like), write


def _root(_: Any, vector: Any) -> Any:
    """The square root."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = arguments[0].type, f"llvm.sqrt.v{LANES}f{vector.element.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        return builder.call(function, arguments, fastmath=_FAST)

    return vector(vector), write


def _paired(_: Any, vector: Any) -> Any:
    """Each lane plus its partner in a complex number."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        partners = ir.VectorType(ir.IntType(32), LANES)([lane ^ 1 for lane in range(LANES)])
        return builder.fadd(arguments[0], builder.shuffle_vector(arguments[0], arguments[0], partners))

    return vector(vector), write


def _added(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, integer, width = arguments[0], ir.IntType(32), LANES
        while width := width // 2:
            halves = [ir.VectorType(integer, width)(list(range(start, start + width))) for start in (0, width)]
            total = builder.fadd(*(builder.shuffle_vector(total, total, half) for half in halves))
        return builder.extract_element(total, integer(0))

    return vector.element(vector), write


def _binary(write: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda _, builder, __, arguments: write(builder, *arguments)

    return intrinsic(typed)


def _define(symbol: Any, instruction: str) -> None:
    """One instruction in place, where an overload would compile a function and call it."""
    type_callable(symbol)(lambda _: lambda a, b: a if isinstance(a, Vector) and a == b else None)
    lower_builtin(symbol, Vector, Vector)(
        lambda _, builder, __, arguments: getattr(builder, instruction)(*arguments, flags=_FAST)
    )


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
constant: Any = intrinsic(_constant)
two_vectors: Any = intrinsic(_two_vectors)
paired: Any = intrinsic(_paired)
added: Any = intrinsic(_added)
root: Any = intrinsic(_root)
larger: Any = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b, flags=_FAST), a, b))
for _symbol, _instruction in {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}.items():
    _define(_symbol, _instruction)
