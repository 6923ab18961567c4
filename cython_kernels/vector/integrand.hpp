// A pointwise form, as pointwise.hpp takes it. parales/matrix_free/pointwise.py fills this in.
#pragma once

#include "../assembly/integral.hpp"
#include "layer.hpp"

namespace parales {

// The value of an unknown or of its test function, or its derivative `along` an axis if that is not
// negative; and the row of the program that holds it.
struct RowOfJet {
  Size row, unknown, along;
};

// Data at the points, and their row. Each axis has a stride for its elements and one for their
// points, in numbers. Along z the first is one, or zero if the data do not vary.
struct RowOfData {
  Size row;
  const void* values;
  Size strides[3][2];
};

template <class T>
struct List {
  const T* items;
  Size count;
};

struct Integrand {
  List<RowOfJet> inputs, outputs;
  List<RowOfData> data;
  List<assembly::Instruction> program;
  List<assembly::Reduction> reductions;  // into Layer::measures
  void* const* rows;                     // each has a vector for each point of `run` elements
  Size run;
};

}  // namespace parales
