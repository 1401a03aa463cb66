"""Limits on input. Each is checked before the memory or time that it guards is spent."""

MODEL_BYTES = 8 * 2**20  # of a model file
CSV_BYTES = 256 * 2**20  # of one reference file
ALL_CSV_BYTES = 768 * 2**20  # of all the reference files of a model
DESIGN_BYTES = 1024 * 2**20  # of a design file or a share file
RUN_BYTES = 1024 * 2**20  # of a run's CSV file
NESTING = 40  # levels of YAML, or of an expression
YAML_NODES = 1_000_000  # in a model file, with its aliases expanded
EXPRESSION_CHARACTERS = 10_000  # of one expression
NUMBER_CHARACTERS = 100  # of one number
DECIMAL_EXPONENT = 100  # the magnitude of any exponent, as in 1e100
DEGREE = 24  # of a polynomial in a model
AGENTS = 100_000  # in a model
COMPLETE_AGENTS = 500  # in a fleet whose topology is `complete`
AGREEING_AGENTS = 2_000  # in one connected graph, under `consensus`
STATES = 40  # of one agent; likewise its inputs, and its disturbances
POLYNOMIAL_TERMS = 200_000  # of one expanded polynomial
GRAM_SIZE = 160  # rows of one Gram matrix in a sum-of-squares program
PROGRAM_ENTRIES = 150_000_000  # of one program: the sum of its squared cone dimensions
EXACT_PROGRAM_VARIABLES = 20_000  # of a program with unbounded nonlinear states
SIMULATION_VALUES = 200_000_000  # numbers that an offline simulation records
DELAY_SECONDS = 100  # a model's delay or period
EQUATION_STEPS = 50_000  # bytecode steps, or constants, of an agent's dynamics
NEIGHBOUR_SUMS = 1_000  # different neighbour_sum terms in an agent's dynamics
