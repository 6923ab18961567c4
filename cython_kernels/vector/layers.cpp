// The layer kernels of one instruction set and precision, for every dimension, degree and rule.
#include "kinetic.hpp"
#include "nonlinear.hpp"

namespace parales {
namespace {

// Calls visit(dimension, degree, exact points), as constants, if there are such kernels.
template <class Visit>
void specialise(int dimension, int degree, Visit visit) {
  for_constant<2 * MAX_DEGREE>([&](auto i) {
    constexpr int D = 2 + i % 2, K = 1 + i / 2;
    if (dimension == D && degree == K)
      visit(Constant<D>(), Constant<K>(), Constant<(3 * K + 4) / 2>());
  });
}

}  // namespace

Kernel PARALES_NONLINEAR(int dimension, int degree, int points, bool skeleton) {
  Kernel found = nullptr;
  specialise(dimension, degree, [&](auto d, auto k, auto exact) {
    if (points == exact) found = Nonlinear<Strip<d, k, exact>>::run;
    if constexpr (d == 2 || k > 1)  // degree_one.cpp has the other
      if (points == k + 1) found = Nonlinear<Strip<d, k, k + 1>>::run;
    // Elsewhere, skipping the facets at run time is enough.
    if constexpr (d == 3 && k == 2)
      if (points == k + 1 && !skeleton) found = Nonlinear<Strip<d, k, k + 1, false>>::run;
  });
  return found;
}

Kernel PARALES_KINETIC(int dimension, int degree, int points) {
  Kernel found = nullptr;
  specialise(dimension, degree, [&](auto d, auto k, auto exact) {
    if (points == exact) found = Kinetic<Strip<d, k, exact>>::run;
  });
  return found;
}

}  // namespace parales
