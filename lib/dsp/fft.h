// The FFT of every kernel. FFTW's plans, and so its rounding, would depend on what else in the
// process has made one, as GNU Radio does.
#pragma once

#include "dsp/samples.h"

namespace rcsm::dsp {

// Transforms of one size, not normalised. Threads may share one.
class Fft {
 public:
  // For a power of two from 64 on. It is made on first use, and kept for the life of the process.
  static const Fft& OfSize(size_t size);

  // Each of `rows` rows, end to end. `out` may be `in`.
  void Forward(const Complex* in, Complex* out, size_t rows = 1) const;
  void Backward(const Complex* in, Complex* out, size_t rows = 1) const;

 private:
  explicit Fft(size_t size);

  Rows forward_, backward_;  // (8, size / 8): the roots of unity to the power row · column
};

}  // namespace rcsm::dsp
