// The jump viscosity's kernels, at the degree that suits turbulence. Other cases use its forms.
#include "jump_viscosity.hpp"

namespace parales {

Kernel PARALES_SUBGRID(int pass) {
  using Linear = Strip<3, 1, 2>;
  const Kernel passes[] = {FacetJumps<Linear>::run, EddyViscosity<Linear>::run,
                           EddyStress<Linear>::run};
  return passes[pass];
}

}  // namespace parales
