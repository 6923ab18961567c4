"""Bounds on input, far above real use. They keep a mistake from costing time or memory."""

FILE_BYTES = 1 << 20
FORMULA_LENGTH = 20_000
FORMULA_NESTING = 50
DERIVATIVE_TERMS = 300_000  # in the tree of a formula's derivative
DERIVATIVE_DEPTH = 300  # its levels: Python must be able to recurse through them
DEGREE = 5
ELEMENTS_PER_AXIS = 65_536
PROBES = 10_000
SNAPSHOTS = 100_000
SCALARS = 32
BODIES = 1_000
TRIANGLES = 5_000_000  # of one body's surface
SURFACE_BYTES = 2 << 30
PARAMETERS = 1_000
COUNT = 2**63 - 1  # of any other whole number: the largest that TOML holds
