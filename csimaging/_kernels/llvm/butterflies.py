"""The stages of an FFT, a product and a transpose, on rows of eight complex numbers."""

from cmath import exp
from itertools import product
from math import cos, pi, sin
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from csimaging._kernels.fft_blocks import LANES, RADICES, WIDTH

_ROW = ir.VectorType(ir.FloatType(), WIDTH)
_TILE = ir.VectorType(ir.IntType(64), LANES * LANES)
_FUSED = ("contract",)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


class _Butterflies:
    """Writes the arithmetic on rows as vector instructions, which LLVM does not find in loops that work in place."""

    def __init__(self, builder: Any, sign: int) -> None:
        self._builder, self._sign = builder, sign

    def dft(self, rows: list[Any]) -> list[Any]:
        count = len(rows)
        if count % 2:
            return self._odd_dft(rows)
        even, odd = self.dft(rows[::2]), self.dft(rows[1::2])
        pairs = [(a, self._turned(b, k / count)) for k, (a, b) in enumerate(zip(even, odd, strict=True))]
        return [self._add(*pair) for pair in pairs] + [self._subtract(*pair) for pair in pairs]

    def twiddled(self, row: Any, roots: Any, index: Any) -> Any:
        """The row times the root of unity at this index of (cosine, sine) pairs, conjugated going forwards."""
        builder = self._builder
        root = builder.load(
            builder.gep(builder.bitcast(roots, ir.VectorType(ir.FloatType(), 2).as_pointer()), [index]), align=4
        )
        cosine, sine = (_shuffled(builder, root, [part] * WIDTH) for part in (0, 1))
        return self._add(self._times(row, cosine), self._times(self._quarter_turned(row), sine))

    def product(self, factors: Any, row: Any) -> Any:
        """The row times the factors, which are conjugated going forwards."""
        real, imaginary = (
            _shuffled(self._builder, factors, [at & ~1 | part for at in range(WIDTH)]) for part in (0, 1)
        )
        return self._add(self._times(row, real), self._times(self._quarter_turned(row), imaginary))

    def _odd_dft(self, rows: list[Any]) -> list[Any]:
        count, results = len(rows), list(rows)
        half = range(1, count // 2 + 1)
        sums = {j: self._add(rows[j], rows[-j]) for j in half}
        differences = {j: self._quarter_turned(self._subtract(rows[j], rows[-j])) for j in half}
        for k in half:
            results[0] = self._add(results[0], sums[k])
            even = self._add(rows[0], *(self._scaled(sums[j], cos(2 * pi * j * k / count)) for j in half))
            odd = self._add(*(self._scaled(differences[j], sin(2 * pi * j * k / count)) for j in half))
            results[k], results[-k] = self._add(even, odd), self._subtract(even, odd)
        return results

    def _turned(self, row: Any, turns: float) -> Any:
        if turns in (0, 0.25):
            return self._quarter_turned(row) if turns else row
        root = exp(2j * pi * turns)
        return self._add(self._scaled(row, root.real), self._scaled(self._quarter_turned(row), root.imag))

    def _quarter_turned(self, row: Any) -> Any:
        swapped = _shuffled(self._builder, row, [entry ^ 1 for entry in range(WIDTH)])
        return self._times(swapped, ir.Constant(_ROW, [-1.0 * self._sign, 1.0 * self._sign] * LANES))

    def _scaled(self, row: Any, factor: float) -> Any:
        return self._times(row, ir.Constant(_ROW, [factor] * WIDTH))

    def _times(self, a: Any, b: Any) -> Any:
        return self._builder.fmul(a, b, flags=_FUSED)

    def _add(self, total: Any, *terms: Any) -> Any:
        for term in terms:
            total = self._builder.fadd(total, term, flags=_FUSED)
        return total

    def _subtract(self, a: Any, b: Any) -> Any:
        return self._builder.fsub(a, b, flags=_FUSED)


def _write_stage(
    builder: Any, block: Any, roots: Any, groups: Any, stride: Any, radix: int, sign: int, turns: bool
) -> None:
    """Butterflies over ``groups`` runs of radix × stride rows: decimation in frequency, or its adjoint for sign +1."""
    maths, number = _Butterflies(builder, sign), stride.type
    with cgutils.for_range(builder, groups) as group, cgutils.for_range(builder, stride) as offset:
        first = builder.add(builder.mul(group.index, builder.mul(stride, number(radix))), offset.index)
        places = [builder.gep(block, [builder.add(first, builder.mul(stride, number(q)))]) for q in range(radix)]
        turn = builder.mul(offset.index, groups)

        def twiddled(rows: list[Any]) -> list[Any]:
            if not turns:
                return rows
            return rows[:1] + [maths.twiddled(rows[q], roots, builder.mul(turn, number(q))) for q in range(1, radix)]

        rows = [builder.load(place, align=4) for place in places]
        rows = twiddled(maths.dft(rows)) if sign < 0 else maths.dft(twiddled(rows))
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place, align=4)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, position: int, item: Any) -> Any:
    array = context.make_array(signature.args[position])(context, builder, arguments[position])
    return builder.bitcast(array.data, item.as_pointer())


@intrinsic
def run_stage(_: Any, block: Any, roots: Any, groups: Any, stride: Any, signed_radix: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows, table = (_address(context, builder, signature, arguments, position, _ROW) for position in (0, 1))
        groups, stride, chosen = arguments[2:]
        # The last stage has no twiddles. Writing it apart pays for the radices that come last.
        plain = [radix for radix in RADICES if radix <= 4]
        is_last = builder.and_(
            builder.icmp_signed("==", stride, stride.type(1)),
            builder.icmp_unsigned("<=", builder.add(chosen, chosen.type(4)), chosen.type(8)),
        )
        for turns, radices in (True, RADICES), (False, plain):
            for radix, sign in product(radices, (-1, 1)):
                is_chosen = builder.icmp_signed("==", chosen, chosen.type(sign * radix))
                with builder.if_then(builder.and_(is_chosen, builder.not_(is_last) if turns else is_last)):
                    _write_stage(builder, rows, table, groups, stride, radix, sign, turns)

    return types.void(block, roots, types.intp, types.intp, types.intp), write


@intrinsic
def transpose_tile(_: Any, source: Any, target: Any, source_tile: Any, target_tile: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start, end = (
            builder.gep(_address(context, builder, signature, arguments, position, _TILE), [arguments[position + 2]])
            for position in (0, 1)
        )
        order = [column * LANES + row for row in range(LANES) for column in range(LANES)]
        builder.store(_shuffled(builder, builder.load(start, align=4), order), end, align=4)

    return types.void(source, target, types.intp, types.intp), write


def _product(sign: int) -> Any:
    def typed(_: Any, factors: Any, row: Any) -> Any:
        return row(factors, row), lambda _, builder, __, arguments: _Butterflies(builder, sign).product(*arguments)

    return intrinsic(typed)


times: Any = _product(1)
conjugate_times: Any = _product(-1)
