"""How much the assembler takes on before it refuses. docs/assembly.md lists these."""

FILE_BYTES = 8 << 20
LINE_CHARACTERS = 65_536
LINES = 300_000
# What macros and loops may produce, not counting comments.
EXPANDED_LINES = 100_000
EXPANDED_CHARACTERS = 2_500_000
NESTING = 40
REPLACEMENTS = 1000  # by #define, in one line
SECTIONS = 256
SCRIPT_TOKENS = 10_000  # in a linker command file
LOOP_PASSES = 65_536
NESTED_LOOP_PASSES = 10_000_000  # the product of the counts
EXPRESSION_TOKENS = 500
VALUE_BITS = 64
FORWARD_DEFINITIONS = 100
OPERATOR_NAMES = 200  # that are looked for inside an expression
LAYOUT_PASSES = 6
MESSAGES = 200
ERRORS = 1000
