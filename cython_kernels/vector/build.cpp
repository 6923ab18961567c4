// Compiled once for each instruction set and precision, as the Build named PARALES_BUILD.
#include "calls.hpp"
#include "combine.hpp"
#include "diffusion.hpp"
#include "hartley.hpp"
#include "linear.hpp"
#include "shifted.hpp"
#include "solve.hpp"

namespace parales {

// In layers.cpp, degree_one.cpp and pointwise.cpp.
Kernel PARALES_NONLINEAR(int dimension, int degree, int points, bool skeleton);
Kernel PARALES_KINETIC(int dimension, int degree, int points);
Kernel PARALES_DEGREE_ONE(bool skeleton);
Kernel PARALES_SUBGRID(int pass);
void PARALES_POINTWISE(const Arguments& arguments);

static Kernel nonlinear(int dimension, int degree, int points, bool skeleton) {
  if (dimension == 3 && degree == 1 && points == 2) return PARALES_DEGREE_ONE(skeleton);
  return PARALES_NONLINEAR(dimension, degree, points, skeleton);
}

extern const Build PARALES_BUILD = {
    LANES, combine, solve, transpose, band, dense, hartley, shifted, divergence, divide, dot,
    largest, PARALES_POINTWISE, diffusion, nonlinear, PARALES_KINETIC, PARALES_SUBGRID,
};

}  // namespace parales
