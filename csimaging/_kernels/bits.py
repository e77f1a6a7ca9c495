"""Products with a matrix of bits, compiled.

The bits are uint32 words of shape (block, word, BLOCK): entry (i, j) is bit j % 32 of ``[i // BLOCK, j // 32,
i % BLOCK]``. For every three entries of the vector, a table holds the sums of their eight subsets. A table fits one
vector register, so one permute instruction looks up three bits of eight rows at once.
"""

import numpy as np

from csimaging._kernels.bit_tables import TABLE_LENGTH, TABLES_PER_WORD
from csimaging._kernels.jit import lean_kernel, optional_llvm
from csimaging._typing import Array

with optional_llvm():
    from csimaging._kernels.llvm.permutes import look_up

BLOCK = 64
# Sums run in the vector's precision over this many words, and go on in double precision.
_BATCH = 32
_SUBSETS = np.arange(TABLE_LENGTH) >> np.arange(3)[:, None] & 1


def empty_words(rows: int, columns: int) -> Array:
    """A matrix of zero bits, padded to whole blocks both ways."""
    return np.zeros((-(-rows // BLOCK), -(-columns // BLOCK) * (BLOCK // 32), BLOCK), np.uint32)


def multiply(words: Array, vector: Array) -> Array:
    """The product with a real vector, in double precision, with the rows of the padding still on."""
    flat = np.zeros(words.shape[1] * 32, vector.dtype)
    flat[: len(vector)] = vector
    triples = np.zeros((words.shape[1], 3 * TABLES_PER_WORD), vector.dtype)
    triples[:, :32] = flat.reshape(-1, 32)
    product = np.zeros((len(words), BLOCK))
    add_product(words, triples.reshape(-1, 3) @ _SUBSETS.astype(vector.dtype), np.zeros(BLOCK, vector.dtype), product)
    return product.ravel()


def transposed(words: Array) -> Array:
    """The transposed matrix, in the same layout."""
    flipped = empty_words(words.shape[1] * 32, len(words) * BLOCK)
    transpose_into(words, flipped, np.empty(32, np.uint32))
    return flipped


@lean_kernel
def add_product(words: Array, tables: Array, partial: Array, product: Array) -> None:
    blocks, width, _ = words.shape
    for block in range(blocks):
        for first in range(0, width, _BATCH):
            for word in range(first, min(first + _BATCH, width)):
                word_at, table_at = (block * width + word) * BLOCK, word * TABLES_PER_WORD * TABLE_LENGTH
                for row in range(0, BLOCK, TABLE_LENGTH):
                    look_up(partial, row, words, word_at + row, tables, table_at)  # type: ignore[call-arg]
            for row in range(BLOCK):
                product[block, row] += partial[row]
                partial[row] = 0


@lean_kernel
def transpose_into(words: Array, flipped: Array, square: Array) -> None:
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
