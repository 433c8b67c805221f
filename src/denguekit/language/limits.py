"""The limits past which a model is refused."""

MOST_BYTES = 500_000
MOST_STATEMENTS = 5_000
MOST_INDEX_VALUES = 1_000
MOST_WRITTEN_OUT = 1_500_000  # characters, once indices and sums are expanded
LONGEST_LINE = 10_000
DEEPEST_BRACKETS = 50
LARGEST_EXPONENT = 1_000
MOST_SBML_BYTES = 5_000_000
MOST_XML_ELEMENTS = 100_000
DEEPEST_XML = 200
LARGEST_FORMULA = 50_000  # parts, once functions and definitions are written out
