"""What a file may ask for. Each limit is checked before the work that it guards."""

MODEL_BYTES = 16 * 2**20
TABLE_BYTES = 256 * 2**20
NESTING = 50  # brackets, signs and powers inside one another; lists inside lists
ELEMENTS = 2_000_000  # of one array, and of all the variables together
DIMENSIONS = 8
LOOP_STEPS = 100_000  # of one `for`, times those of the loops around it
TOTAL_LOOP_STEPS = 1_000_000
