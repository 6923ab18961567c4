// The arguments of the kernels that integrate over a layer of elements. They stand apart from
// calls.hpp so that a change to a linear kernel does not compile these slow ones again.
#pragma once

#include <cstddef>
#include <cstdint>

namespace parales {

using Size = std::ptrdiff_t;

#ifndef PARALES_MAX_DEGREE
#define PARALES_MAX_DEGREE 5
#endif

constexpr int MAX_DEGREE = PARALES_MAX_DEGREE;

union Arguments;
struct Integrand;
using Kernel = void (*)(const Arguments&);

// One layer of elements: all those that share their place along the first of three axes.
// The state and the residual are [component][plane][row][column], with the scalars last.
struct Layer {
  const void* state;  // the layer's first plane of the first component
  void* residual;
  const void *x_table, *y_tables, *z_tables;  // see Table, in element.hpp
  const double* diffusivities;                // the viscosity, then one for each scalar
  const double* frame;                        // the velocity of the mesh, for each component
  void* cells;             // for jump_viscosity.hpp, from the layer's first plane
  double factor, prandtl;  // likewise
  const Integrand* integrand;  // for pointwise.cpp
  Size number;                 // likewise: the layer's, in this rank's block
  void* workspace;
  double* measures;  // if not null: adds J(u; u, u) to [0], and raises [1] to the CFL rate
  Size component_stride, plane_stride, row_stride;
  Size y_elements, z_elements, multiplicity, scalars;
  bool skeleton;
};

// A union's members all lie at its own address.
inline const Layer& layer_of(const Arguments& arguments) {
  return reinterpret_cast<const Layer&>(arguments);
}

// How many vectors a layer kernel keeps in its workspace, at most.
constexpr Size workspace_vectors(Size degree, Size points, Size scalars) {
  return (points + 2) * (points + 2) * (9 * (degree + 2) * (1 + scalars) + 3 * points);
}

}  // namespace parales
