"""The matrix-free route, for unsteady flow in a box: vector kernels and an exact projection."""
