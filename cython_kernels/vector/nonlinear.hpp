// All nonlinear terms of a layer of elements in one pass: momentum, then each scalar.
#pragma once

#include "momentum.hpp"
#include "transport.hpp"

namespace parales {
namespace {

template <class S>
struct Nonlinear {
  struct Workspace {
    Points<S> points;
    typename Momentum<S>::Row momentum[S::WINDOW];
  };
  static_assert(sizeof(Workspace) <= BYTES * workspace_vectors(S::K, S::Q, 0));
  static_assert(sizeof(Workspace) + sizeof(typename Scalars<S>::Ring) <=
                BYTES * workspace_vectors(S::K, S::Q, 1));

  const S& strip;
  Workspace& space;
  const Scalars<S> scalars{strip, &space + 1};
  Vector work = {}, fastest = {};

  INLINE void sample(Size row, int slot) {
    Momentum<S>::sample(strip, row, space.momentum[slot]);
    scalars.sample(row, slot);
  }

  INLINE void element(const typename S::Plain& y, int first) {
    const auto momentum = [&](auto keep, auto measure) INLINED {
      // Only the lowest degrees gain enough from doing less to be compiled more than once.
      constexpr bool ALL = S::Q > 3 || !S::HAS_X;
      work += Momentum<S>::template element < keep || ALL,
          measure || ALL > (strip, y, space.momentum, first, space.points);
    };
    if (strip.layer.measures)
      momentum(std::true_type(), std::true_type());
    else if (scalars.count)
      momentum(std::true_type(), std::false_type());
    else
      momentum(std::false_type(), std::false_type());
    if (strip.layer.measures) fastest = larger(cfl_rate(y), fastest);
    scalars.element(y, first, space.points);
  }

  INLINE void finish(Size row, int slot) {
    Momentum<S>::finish(strip, row, space.momentum[slot]);
    scalars.finish(row, slot);
  }

  // The CFL rate, Σ |u_a|/Δ_a. At degree 1 it is the element's mean. At higher degrees it is the
  // largest over the points, since a mode can be confined to a part of the element.
  INLINE Vector cfl_rate(const typename S::Plain& y) const {
    Vector found = {};
    for (const auto& lines : space.points.line) {
      for (const auto& line : lines) {
        repeat<S::Q>([&](int q) INLINED {
          Vector here = absolute(line.uy[q]) * y.cfl_weight + absolute(line.uz[q]) * strip.z.cfl_weight;
          if constexpr (S::HAS_X) here += absolute(line.ux[q]) * strip.x.cfl_weight;
          found = S::K == 1 ? found + here : larger(here, found);
        });
      }
    }
    return found * strip.alive * (S::K == 1 ? Real(1) / (S::QX * S::Q * S::Q) : 1);
  }

  static void run(const Arguments& arguments) {
    const Layer& layer = layer_of(arguments);
    S::cover(layer, [&](const S& strip, Size begin, Size end) {
      Nonlinear terms{strip, *static_cast<Workspace*>(layer.workspace)};
      strip.march(terms, begin, end);
      if (!layer.measures) return;
      layer.measures[0] += total(terms.work);
      raise_to_largest(layer.measures[1], terms.fastest);
    });
  }
};

}  // namespace
}  // namespace parales
