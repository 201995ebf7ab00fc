// Complex samples, the memory that holds them, and arithmetic on single ones.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace rcsm::dsp {

using Complex = std::complex<float>;
using WideComplex = std::complex<double>;
using Floats = std::vector<float>;
using Doubles = std::vector<double>;

// Aligned blocks. Each thread keeps some that it has freed, so a burst's scratch memory is that of
// the burst before, and still in the cache.
void* TakeBlock(size_t bytes);
void ReturnBlock(void* block, size_t bytes);

template <class T>
struct ScratchAllocator {
  using value_type = T;

  T* allocate(size_t count) { return static_cast<T*>(TakeBlock(count * sizeof(T))); }
  void deallocate(T* values, size_t count) { ReturnBlock(values, count * sizeof(T)); }
  void construct(T*) {}
  bool operator==(ScratchAllocator) const { return true; }
  bool operator!=(ScratchAllocator) const { return false; }
};

// Samples(count) leaves the values unset, or NaN under the sanitizers. Zeros(count) clears them.
using Samples = std::vector<Complex, ScratchAllocator<Complex>>;

inline void Clear(Complex* values, size_t count) {
  std::fill_n(reinterpret_cast<float*>(values), 2 * count, 0.f);
}

inline Samples Zeros(size_t count) {
  Samples zeros(count);
  Clear(zeros.data(), count);
  return zeros;
}

// Each antenna's samples, as rows that may be part of a wider array.
struct Streams {
  const Complex* data;
  size_t antennas, length, stride;

  const Complex* row(size_t antenna) const { return data + antenna * stride; }
};

// A matrix, row by row. Its values are unset.
struct Rows {
  Rows() = default;
  Rows(size_t count, size_t length) : count(count), length(length), values(count * length) {}

  static Rows Zeros(size_t count, size_t length) {
    Rows rows(count, length);
    Clear(rows[0], count * length);
    return rows;
  }

  Complex* operator[](size_t row) { return values.data() + row * length; }
  const Complex* operator[](size_t row) const { return values.data() + row * length; }

  size_t count = 0, length = 0;
  Samples values;
};

// Σ terms[i] · x^i, in two halves that need not wait for each other.
template <size_t kCount>
double Polynomial(const double (&terms)[kCount], double x) {
  double even = terms[kCount - 2], odd = terms[kCount - 1];
  for (size_t i = kCount - 2; i > 0; i -= 2) {
    even = even * (x * x) + terms[i - 2];
    odd = odd * (x * x) + terms[i - 1];
  }
  return even + odd * x;
}

// `cycles` less the nearest whole number: adding 1.5 · 2^52 leaves no bits for a fraction.
inline double Fraction(double cycles) { return cycles - ((cycles + 0x1.8p52) - 0x1.8p52); }

// exp(2πj · cycles), as the square of Taylor's series for half the angle. The C library's sine and
// arc tangent took a seventh of a burst's estimate.
inline Complex Phasor(double cycles) {
  constexpr double kCosine[] = {1,          -1. / 2,       1. / 24,        -1. / 720,
                                1. / 40320, -1. / 3628800, 1. / 479001600, -1. / 87178291200};
  constexpr double kSine[] = {1,           -1. / 6,        1. / 120,        -1. / 5040,
                              1. / 362880, -1. / 39916800, 1. / 6227020800, -1. / 1307674368000};
  const double x = M_PI * Fraction(cycles);
  const WideComplex half(Polynomial(kCosine, x * x), x * Polynomial(kSine, x * x));
  return Complex(half * half);
}

// The angle of z in cycles, from −0.5 to 0.5 and good to 1e-8: Abramowitz and Stegun's 4.4.49.
inline double Cycles(Complex z) {
  constexpr double kTerms[] = {-0.3333314528, 0.1999355085, -0.1420889944, 0.1065626393,
                               -0.0752896400, 0.0429096138, -0.0161657367, 0.0028662257};
  const double real = std::abs(z.real()), imag = std::abs(z.imag());
  const double x = imag == 0 ? -1 : (imag - real) / (imag + real);
  const double from_diagonal = (x + x * x * x * Polynomial(kTerms, x * x)) * (0.5 / M_PI);
  return std::copysign(0.25 - std::copysign(0.125 - from_diagonal, z.real()), z.imag());
}

// |z|², which std::norm would work out by way of a square root.
template <class T>
T Power(std::complex<T> z) {
  return z.real() * z.real() + z.imag() * z.imag();
}

template <class T>
T Decibels(T power) {
  return T(10 / M_LN10) * std::log(std::max(power, T(1e-37)));
}

float Median(Floats values);

// The first place of the largest value.
template <class Values>
size_t ArgMax(const Values& values) {
  return std::max_element(values.begin(), values.end()) - values.begin();
}

}  // namespace rcsm::dsp
