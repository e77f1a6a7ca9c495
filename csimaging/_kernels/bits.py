"""Products with a matrix of bits, compiled.

The bits are uint32 words of shape (block, word, BLOCK): entry (i, j) is bit j % 32 of ``[i // BLOCK, j // 32,
i % BLOCK]``. For every three entries of the vector, a table holds the sums of their eight subsets. A table fits one
vector register, so one permute instruction looks up three bits of eight rows at once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from csimaging._kernels.jit import kernel
from csimaging._typing import Array

BLOCK = 64
_LANES = 8
_INT = ir.IntType(32)
_TABLES_PER_WORD = 11
# Sums run in the vector's precision over this many words, and go on in double precision.
_BATCH = 32
_SUBSETS = np.arange(_LANES) >> np.arange(3)[:, None] & 1


def empty_words(rows: int, columns: int) -> Array:
    """A matrix of zero bits, padded to whole blocks both ways."""
    return np.zeros((-(-rows // BLOCK), -(-columns // BLOCK) * (BLOCK // 32), BLOCK), np.uint32)


def multiply(words: Array, vector: Array) -> Array:
    """The product with a real vector, in double precision, with the rows of the padding still on."""
    flat = np.zeros(words.shape[1] * 32, vector.dtype)
    flat[: len(vector)] = vector
    triples = np.zeros((words.shape[1], 3 * _TABLES_PER_WORD), vector.dtype)
    triples[:, :32] = flat.reshape(-1, 32)
    product = np.zeros((len(words), BLOCK))
    _add_product(words, triples.reshape(-1, 3) @ _SUBSETS.astype(vector.dtype), np.zeros(BLOCK, vector.dtype), product)
    return product.ravel()


def transposed(words: Array) -> Array:
    """The transposed matrix, in the same layout."""
    flipped = empty_words(words.shape[1] * 32, len(words) * BLOCK)
    _transpose(words, flipped, np.empty(32, np.uint32))
    return flipped


def _permute(builder: Any, table: Any, index: Any, wide: bool = False) -> Any:
    """Emit table[index], lane by lane, in the form that LLVM knows as a permute."""
    if isinstance(table.type.element, ir.DoubleType) and not wide:
        # Eight doubles need a wide register of 512 bits. Without one, their halves are looked up apart.
        halves = builder.bitcast(table, ir.VectorType(_INT, 2 * _LANES))
        low, high = (builder.shuffle_vector(halves, halves, _constants(range(k, 2 * _LANES, 2))) for k in (0, 1))
        woven = _constants([lane + half for lane in range(_LANES) for half in (0, _LANES)])
        found = builder.shuffle_vector(_permute(builder, low, index), _permute(builder, high, index), woven)
        return builder.bitcast(found, table.type)
    found = table.type(ir.Undefined)
    for lane in map(_INT, range(_LANES)):
        found = builder.insert_element(
            found, builder.extract_element(table, builder.extract_element(index, lane)), lane
        )
    return found


def _constants(values: Sequence[int]) -> Any:
    return ir.VectorType(_INT, len(values))(list(values))


@intrinsic
def _look_up(typing: Any, totals: Any, total_at: Any, words: Any, word_at: Any, tables: Any, table_at: Any) -> Any:
    """Add to eight totals what eight words select from their tables. Each array comes with a flat offset.

    numba cannot express a permute, so this is written in LLVM's own language. It runs on any processor: LLVM picks
    the permute where there is one, and plain loads elsewhere.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def vectors(position: int) -> Any:
            data = context.make_array(signature.args[position])(context, builder, arguments[position]).data
            vector = ir.VectorType(context.get_value_type(signature.args[position].dtype), _LANES)
            return builder.bitcast(builder.gep(data, [arguments[position + 1]]), vector.as_pointer())

        wide = "+avx512f" in str(context.codegen().magic_tuple())
        total, word = builder.load(vectors(0), align=4), builder.load(vectors(2), align=4)
        for triple in range(_TABLES_PER_WORD):
            table = builder.load(builder.gep(vectors(4), [_INT(triple)]), align=4)
            subset = builder.and_(builder.lshr(word, word.type([3 * triple] * _LANES)), word.type([7] * _LANES))
            total = builder.fadd(total, _permute(builder, table, subset, wide))
        builder.store(total, vectors(0), align=4)

    return types.void(totals, types.intp, words, types.intp, tables, types.intp), emit


@kernel
def _add_product(words: Array, tables: Array, partial: Array, product: Array) -> None:
    blocks, width, _ = words.shape
    for block in range(blocks):
        for first in range(0, width, _BATCH):
            for word in range(first, min(first + _BATCH, width)):
                word_at, table_at = (block * width + word) * BLOCK, word * _TABLES_PER_WORD * _LANES
                for row in range(0, BLOCK, _LANES):
                    _look_up(partial, row, words, word_at + row, tables, table_at)  # type: ignore[call-arg]
            for row in range(BLOCK):
                product[block, row] += partial[row]
                partial[row] = 0


@kernel
def _transpose(words: Array, flipped: Array, square: Array) -> None:
    """Turn each square of 32 × 32 bits by swapping its off-diagonal quarters, then theirs, and so on."""
    for block in range(len(words)):
        for word in range(words.shape[1]):
            for top in range(0, BLOCK, 32):
                for row in range(32):
                    square[row] = words[block, word, top + row]
                for size, low_bits in ((16, 0xFFFF), (8, 0xFF00FF), (4, 0xF0F0F0F), (2, 0x33333333), (1, 0x55555555)):
                    for pair in range(16):
                        upper = pair + (pair & -size)
                        swap = (square[upper] >> size ^ square[upper + size]) & low_bits
                        square[upper] ^= swap << size
                        square[upper + size] ^= swap
                for row in range(32):
                    flipped[word * 32 // BLOCK, (block * BLOCK + top) // 32, word * 32 % BLOCK + row] = square[row]
