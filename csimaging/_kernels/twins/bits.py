"""Products with a matrix of bits."""

import numpy as np

from csimaging._kernels.bit_tables import TABLE_LENGTH, TABLES_PER_WORD
from csimaging._typing import Array


def add_product(words: Array, tables: Array, partial: Array, product: Array) -> None:
    tables, word = tables.reshape(-1, TABLES_PER_WORD, TABLE_LENGTH), np.arange(words.shape[1])[:, None]
    for block, sums in zip(words, product, strict=True):
        for triple in range(TABLES_PER_WORD):
            sums += tables[word, triple, block >> 3 * triple & 7].sum(axis=0, dtype=np.float64)


def transpose_into(words: Array, flipped: Array, square: Array) -> None:
    shifts = np.arange(32, dtype=np.uint32)
    for number, block in enumerate(words):
        bits = block[:, None, :] >> shifts[:, None] & 1  # As (word, bit, row).
        halves = bits.reshape(len(flipped), flipped.shape[2], -1, 32)
        packed = (halves << shifts).sum(axis=-1, dtype=np.uint32).swapaxes(1, 2)
        flipped[:, number * packed.shape[1] : (number + 1) * packed.shape[1]] = packed
