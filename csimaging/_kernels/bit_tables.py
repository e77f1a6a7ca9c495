"""The layout of the tables in which products with bits are looked up."""

# The subsets of three entries, and the triples in a word of 32 bits.
TABLE_LENGTH = 8
TABLES_PER_WORD = 11
