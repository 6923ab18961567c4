// Compiled once for each instruction set and precision, as the Build named PARALES_BUILD.
#include "calls.hpp"
#include "combine.hpp"
#include "diffusion.hpp"
#include "hartley.hpp"
#include "linear.hpp"
#include "shifted.hpp"
#include "sweep.hpp"

namespace parales {

// In layers.cpp and subgrid.cpp.
Kernel PARALES_NONLINEAR(int dimension, int degree, int points, bool skeleton);
Kernel PARALES_KINETIC(int dimension, int degree, int points);
Kernel PARALES_SUBGRID(int pass);

extern const Build PARALES_BUILD = {
    LANES, combine, sweep, transpose, band, dense, hartley, shifted, divergence, divide, dot,
    largest, diffusion, PARALES_NONLINEAR, PARALES_KINETIC, PARALES_SUBGRID,
};

}  // namespace parales
