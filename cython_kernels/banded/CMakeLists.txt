# Banded factorisations along one axis, for set-up.
parales_module(banded banded.pyx)
# No fused multiply-adds, so that ranks on unlike processors get the same factors.
target_compile_options(banded PRIVATE -O2 -ffp-contract=off)
