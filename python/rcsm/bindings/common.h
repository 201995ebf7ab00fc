// What the bindings of every area share.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <stdexcept>
#include <vector>

#include "dsp/samples.h"

namespace py = pybind11;

namespace rcsm {

// A C-ordered array; Python converts other layouts and types before the call.
template <class T>
using Array = py::array_t<T, py::array::c_style>;
// Rows of samples that may be part of a wider array.
using Strided = py::array_t<std::complex<float>, 0>;
using Size = py::ssize_t;

// Users' mistakes are reported in Python. This guards memory against our own.
inline void Require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

template <class T>
std::vector<T> Copy(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T>
std::vector<T> Copy(const Array<T>& array, size_t size) {
  Require(size_t(array.size()) == size, "an array has the wrong size");
  return Copy(array);
}

inline dsp::Samples AsSamples(const Array<dsp::Complex>& array) {
  return {array.data(), array.data() + array.size()};
}

inline dsp::Samples AsSamples(const Array<dsp::Complex>& array, size_t size) {
  Require(size_t(array.size()) == size, "an array has the wrong size");
  return AsSamples(array);
}

inline dsp::Streams AsStreams(const Strided& rows, Size least_length = 0) {
  constexpr Size kItem = sizeof(Strided::value_type);
  Require(rows.ndim() == 2 && rows.shape(0) > 0, "samples must have a row for each antenna");
  Require(rows.shape(1) >= least_length, "the rows are too short");
  Require(rows.shape(1) < 2 || rows.strides(1) == kItem, "each row must be contiguous");
  Require(rows.strides(0) >= 0 && rows.strides(0) % kItem == 0, "rows must be in order");
  return {rows.data(), size_t(rows.shape(0)), size_t(rows.shape(1)),
          size_t(rows.strides(0) / kItem)};
}

// Taking the GIL back can mean a wait for another thread, which a short call is not worth.
class ReleaseIfLong {
 public:
  explicit ReleaseIfLong(size_t values) {
    if (values > 4096) release_.emplace();
  }

 private:
  std::optional<py::gil_scoped_release> release_;
};

}  // namespace rcsm
