// NumPy arrays of what the waveforms' kernels give.
#pragma once

#include "common.h"

namespace rcsm {

// Without a shape, the array has one axis. The constructor that takes a pointer would make two.
template <class Values>
auto Copied(const Values& values, py::array::ShapeContainer shape = {}) {
  if (shape->empty()) shape->push_back(values.size());
  Array<typename Values::value_type> array(std::move(shape));
  std::copy(values.begin(), values.end(), array.mutable_data());
  return array;
}

inline auto Copied(const dsp::Rows& rows) { return Copied(rows.values, {rows.count, rows.length}); }

// An array of `values`, which `owner` holds.
inline Array<dsp::Complex> View(const dsp::Samples& values, py::array::ShapeContainer shape,
                                py::handle owner) {
  return Array<dsp::Complex>(std::move(shape), values.data(), owner);
}

}  // namespace rcsm
