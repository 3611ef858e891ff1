"""Every limit on what a job may hold. docs/job.md lists them."""

MIB = 2**20

REQUEST_BYTES = 150 * MIB
"""A job as JSON, with its attachments in base64."""
JOB_FILE_BYTES = 1 * MIB
"""A job as TOML or YAML."""
JOB_VALUES = 200_000
JOB_CHARACTERS = 1_000_000
"""All text in a job outside its attachments."""
JOB_DEPTH = 16

ATTACHMENTS = 5_000
ATTACHMENT_BYTES = 100 * MIB
"""All of a job's files together."""
PATH_CHARACTERS = 500

VARIABLES = 2_000
"""Each element of one with a size counts."""
OBJECTIVES = 50
CONSTRAINTS = 2_000
STAGES = 50
STAGE_STEPS = 100
NAMED_VALUES = 20_000
"""Variables, catalogue columns, constants, formulas and outputs together."""
LISTED_VALUES = 5_000_000
"""Entries of all lists, series and catalogue columns, counted for each variable that uses them."""
NAME_CHARACTERS = 100
STEPS = 10**12
"""Of one variable."""

EXPRESSION_CHARACTERS = 10_000
EXPRESSION_DEPTH = 100

TABLE_BYTES = 20 * MIB
"""A catalogue or start file, unpacked if it is a workbook."""
TABLE_CELLS = 500_000
START_DESIGNS = 10_000

CASES = 1_000
SAMPLES = 100_000
"""Simulations that check one design's yield."""
HIGHEST_YIELD = 0.999
SAMPLED_CASES = 2**20
"""The cases, times the builds that the search samples of one design."""

POPULATION = 10_000
CANDIDATES = 100
FAULTS = 50
"""Checking stops when it has found this many."""
