// Arithmetic on rows of complex numbers. An `out` may be one of the inputs, unless it says not.
// Each function is a pointer, to the code that picks the instruction set.
#pragma once

#include "dsp/samples.h"

namespace rcsm::dsp {

// A complex argument. GCC passes std::complex through memory, and stalls on reading it back.
struct Scalar {
  Scalar(double re, double im = 0) : real(re), imag(im) {}
  Scalar(Complex z) : real(z.real()), imag(z.imag()) {}
  double real, imag;  // as doubles, they have a register each
};

// Copies samples, with 0 in place of each that is NaN, infinite or too large to square safely.
// Returns how many it replaced.
extern size_t (*const CopyFinite)(const Complex* in, size_t count, Complex* out);

// Σ conj(a[i]) · b[i], as np.vdot; Σ |in[i]|²; and the mean, which is 0 for no values.
extern Complex (*const Dot)(const Complex* a, const Complex* b, size_t count);
extern float (*const Energy)(const Complex* in, size_t count);
extern Complex (*const Mean)(const Complex* in, size_t count);

// The first place of the largest |in[i]|.
extern size_t (*const Largest)(const Complex* in, size_t count);

// out[i] = (in[i] − dc) · factor
extern void (*const Scale)(const Complex* in, Scalar dc, Scalar factor, size_t count, Complex* out);

// out[i] = (in[i] − dc) · factor · carrier[i]
extern void (*const Mix)(const Complex* in, Scalar dc, Scalar factor, const Complex* carrier,
                         size_t count, Complex* out);

// out[i] = a[i] · b[i]
extern void (*const Multiply)(const Complex* a, const Complex* b, size_t count, Complex* out);

// out[i] = in[places[i]] · factors[i], where `out` is not `in` and `count` is a multiple of 8.
extern void (*const Pick)(const Complex* in, const uint32_t* places, const Complex* factors,
                          size_t count, Complex* out);

// sums[i] += factor · in[i]
extern void (*const AddScaled)(const Complex* in, Scalar factor, size_t count, Complex* sums);

// sums[i] += weight · conj(a[i]) · b[i]
extern void (*const AddProducts)(const Complex* a, const Complex* b, float weight, size_t count,
                                 Complex* sums);

// The sum of |in[row · count + i]|² over the rows, for each i.
extern Floats (*const ColumnEnergies)(const Complex* in, size_t rows, size_t count);

// Shortens each value that is longer than `limit`.
extern void (*const Limit)(float limit, size_t count, Complex* values);

// The taps of a filter, each at any distance.
struct Taps {
  const int32_t* offsets;
  const float* weights;
  size_t count;
};

// out[i] = bias + Σ_k weights[k] · in[i + offsets[k]], where `out` is not `in`.
extern void (*const Filter)(const Complex* in, const Taps& taps, Scalar bias, size_t count,
                            Complex* out);

// out[i] = exp(2πj · (first + i · step)), and exp(2πj · cycles[i]).
extern void (*const Oscillate)(double first, double step, size_t count, Complex* out);
extern void (*const Phasors)(const double* cycles, size_t count, Complex* out);

}  // namespace rcsm::dsp
