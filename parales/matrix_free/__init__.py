"""The matrix-free route, for unsteady system in a box: vector kernels and an exact projection."""
