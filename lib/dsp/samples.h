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

// |z|², which std::norm would work out by way of a square root.
template <class T>
T Power(std::complex<T> z) {
  return z.real() * z.real() + z.imag() * z.imag();
}

// exp(2πj · cycles), however many they are; and the inverse, from −0.5 to 0.5.
Complex Phasor(double cycles);
double Cycles(Complex z);

float Median(Floats values);

// The first place of the largest value.
template <class Values>
size_t ArgMax(const Values& values) {
  return std::max_element(values.begin(), values.end()) - values.begin();
}

}  // namespace rcsm::dsp
