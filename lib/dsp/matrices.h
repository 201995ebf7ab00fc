// Small complex matrices, each with its rows end to end. An `out` is never one of the inputs.
#pragma once

#include "dsp/samples.h"

namespace rcsm::dsp {

// out (rows, columns) = a (rows, inner) · b (inner, columns)
void MatrixProduct(const Complex* a, const Complex* b, size_t rows, size_t inner, size_t columns,
                   Complex* out);

// The same for a real `b`, which holds each value in both parts, and has an even number of rows.
void RealProduct(const Complex* a, const Complex* b, size_t rows, size_t inner, size_t columns,
                 Complex* out);

// out[column · out_stride + row] = in[row · columns + column]
void Transpose(const Complex* in, size_t rows, size_t columns, Complex* out, size_t out_stride);

// A Hermitian, positive definite matrix, of which only the lower triangle is used.
class Cholesky {
 public:
  explicit Cholesky(size_t size) : size_(size), entries_(size * size) {}

  WideComplex& operator()(size_t row, size_t column) { return entries_[row * size_ + column]; }

  // Replaces the matrix with its Cholesky factor C. No pivot is less than `least`, or than `share`
  // of its entry on the diagonal.
  void Factor(double least, double share);

  // x ← C⁻¹ x, where x is 0 before `first`, which returns |x|²; and x ← C⁻ᴴ x.
  double Forward(WideComplex* x, size_t first = 0);
  void Backward(WideComplex* x);

 private:
  size_t size_;
  std::vector<WideComplex> entries_;
};

}  // namespace rcsm::dsp
