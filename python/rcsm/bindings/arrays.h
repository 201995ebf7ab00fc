// What the bindings on a burst's way share.
#pragma once

#include "common.h"
#include "waveforms/header_bytes.h"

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

// An unset array on the thread's scratch memory. NumPy's own would be given back to the system
// after each batch, and cost a fault for each page of the next.
template <class T>
Array<T> Scratch(py::array::ShapeContainer shape) {
  size_t bytes = sizeof(T);
  for (const Size length : *shape) bytes *= length;
  auto* block = new dsp::Samples(bytes / sizeof(dsp::Complex) + 1);
  const py::capsule owner(block, [](void* kept) { delete static_cast<dsp::Samples*>(kept); });
  return Array<T>(std::move(shape), reinterpret_cast<T*>(block->data()), owner);
}

// An array of `values`, which `owner` holds.
inline Array<dsp::Complex> View(const dsp::Complex* values, py::array::ShapeContainer shape,
                                py::handle owner) {
  return Array<dsp::Complex>(std::move(shape), values, owner);
}

// For a scan that has given the GIL away.
inline SpanOf AskPython(const py::function& span_of) {
  return [&span_of](const std::string& header) {
    const py::gil_scoped_acquire acquire;
    return span_of(py::bytes(header)).cast<int32_t>();
  };
}

}  // namespace rcsm
