"""Look-ups in tables that fit one vector register."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from csimaging._kernels.bit_tables import TABLE_LENGTH, TABLES_PER_WORD

_INT = ir.IntType(32)


def _permute(builder: Any, table: Any, index: Any, wide: bool = False) -> Any:
    """Emit table[index], lane by lane, in the form that LLVM knows as a permute."""
    if isinstance(table.type.element, ir.DoubleType) and not wide:
        # Eight doubles need a wide register of 512 bits. Without one, their halves are looked up apart.
        halves = builder.bitcast(table, ir.VectorType(_INT, 2 * TABLE_LENGTH))
        low, high = (builder.shuffle_vector(halves, halves, _constants(range(k, 2 * TABLE_LENGTH, 2))) for k in (0, 1))
        woven = _constants([lane + half for lane in range(TABLE_LENGTH) for half in (0, TABLE_LENGTH)])
        found = builder.shuffle_vector(_permute(builder, low, index), _permute(builder, high, index), woven)
        return builder.bitcast(found, table.type)
    found = table.type(ir.Undefined)
    for lane in map(_INT, range(TABLE_LENGTH)):
        found = builder.insert_element(
            found, builder.extract_element(table, builder.extract_element(index, lane)), lane
        )
    return found


def _constants(values: Sequence[int]) -> Any:
    return ir.VectorType(_INT, len(values))(list(values))


@intrinsic
def look_up(typing: Any, totals: Any, total_at: Any, words: Any, word_at: Any, tables: Any, table_at: Any) -> Any:
    """Add to eight totals what eight words select from their tables. Each array comes with a flat offset.

    numba cannot express a permute, so this is written in LLVM's own language. It runs on any processor: LLVM picks
    the permute where there is one, and plain loads elsewhere.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def vectors(position: int) -> Any:
            data = context.make_array(signature.args[position])(context, builder, arguments[position]).data
            vector = ir.VectorType(context.get_value_type(signature.args[position].dtype), TABLE_LENGTH)
            return builder.bitcast(builder.gep(data, [arguments[position + 1]]), vector.as_pointer())

        wide = "+avx512f" in str(context.codegen().magic_tuple())
        total, word = builder.load(vectors(0), align=4), builder.load(vectors(2), align=4)
        for triple in range(TABLES_PER_WORD):
            table = builder.load(builder.gep(vectors(4), [_INT(triple)]), align=4)
            subset = builder.and_(
                builder.lshr(word, word.type([3 * triple] * TABLE_LENGTH)), word.type([7] * TABLE_LENGTH)
            )
            total = builder.fadd(total, _permute(builder, table, subset, wide))
        builder.store(total, vectors(0), align=4)

    return types.void(totals, types.intp, words, types.intp, tables, types.intp), emit
