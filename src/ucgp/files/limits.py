"""What a file may ask for. Past a limit it is refused, before it can take much time or memory."""

MODEL_BYTES = 16 * 2**20  # a few seconds of parsing; more data belongs in tables
TABLE_BYTES = 256 * 2**20  # its cells are held as text, at many times this size
NL_BYTES = 64 * 2**20  # about a minute of reading
NL_NESTING = 200  # operators or functions inside one another, in an .nl file
NESTING = 50  # brackets, signs and powers inside one another; lists inside lists
ELEMENTS = 2_000_000  # of one array, and of all the variables together
# Pieces are the numbers of an array, or the terms of an expression and their factors.
PIECES = 5_000_000  # of one value
TOTAL_PIECES = 40_000_000  # of all the values that a file computes, on the way too
PARTS = 10_000  # files read as parts, counting each copy; each is a pass of the loader in Python
PART_NESTING = 10  # parts inside one another
DIMENSIONS = 8  # well inside NumPy's own limit, which products and stacks would reach
LOOP_STEPS = 100_000  # of one `for`, times those of the loops around it
TOTAL_LOOP_STEPS = 1_000_000  # each step is a pass of the evaluator in Python
