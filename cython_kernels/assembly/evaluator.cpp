// Compiled once for each precision. Only the double build assembles matrices.
#include <stdexcept>

#include "matrices.hpp"
#include "vectors.hpp"

namespace parales::assembly {
namespace {

class Pointwise : public Evaluator {
 public:
  explicit Pointwise(const Integral& integral) : sweep_(integral), vectors_(sweep_) {}

  void add_vector(int begin, int end, double* results) override {
    vectorised([&] { vectors_.run(begin, end, results); });
  }

  void add_matrix(Shape shape, const std::vector<Stencil>& stencils, double* entries) override {
    if constexpr (SINGLE) {
      throw std::invalid_argument("matrices are assembled in double precision only");
    } else {
      MatrixAssembler assembler(sweep_, shape, stencils, reinterpret_cast<Real*>(entries));
      vectorised([&] { assembler.run(); });
    }
  }

 private:
  Sweep sweep_;
  VectorAssembler vectors_;
};

}  // namespace

template <>
Evaluator* new_evaluator<Real>(const Integral& integral) {
  return new Pointwise(integral);
}

template <>
const char* operation_names<Real>() {
#define NAME(name, value) name " "
  return OPERATIONS(NAME);
}

}  // namespace parales::assembly
