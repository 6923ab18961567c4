// The layer kernels for 3-D at degree 1 with the reduced rule, which is what suits turbulence.
#include "degree_one.hpp"

#include "jump_viscosity.hpp"

namespace parales {
namespace {

using WithJ = Strip<3, 1, 2>;
using WithoutJ = Strip<3, 1, 2, false>;

template <class S>
void without_stress(const Arguments& arguments) {
  S::cover(layer_of(arguments), DegreeOne<S, false>::visit);
}

void with_stress(const Arguments& arguments) {
  WithJ::cover(layer_of(arguments), [](const WithJ& strip, Size begin, Size end) {
    Vector most = {};
    for (Size row = begin; row < end; ++row) most = larger(load(strip.cells(0, row)), most);
    const bool resolved = !any_below(Vector{}, most);
    (resolved ? DegreeOne<WithJ, false>::visit : DegreeOne<WithJ, true>::visit)(strip, begin, end);
  });
}

}  // namespace

Kernel PARALES_DEGREE_ONE(bool skeleton) {
  return skeleton ? without_stress<WithJ> : without_stress<WithoutJ>;
}

Kernel PARALES_SUBGRID(int pass) {
  const Kernel passes[] = {FacetJumps<WithJ>::run, EddyViscosity<WithJ>::run, with_stress};
  return passes[pass];
}

}  // namespace parales
