// Stockham's FFT by decimation in time. Before a pass, value k · stride + q is bin k of the
// transform of samples q, q + stride, q + 2 · stride and so on. A pass divides the stride by its
// radix, which is 8 but for the first.
#include "dsp/fft.h"

#include <map>
#include <mutex>
#include <stdexcept>

#include "simd/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/fft.cc"
#include <hwy/foreach_target.h>

#include "dsp/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::dsp::HWY_NAMESPACE {

// The transform of up to eight vectors. Swapped(v) * quarter turns v by a quarter of a cycle.
template <size_t kRadix>
HWY_INLINE void Butterfly(Vector* v, Vector quarter) {
  if constexpr (kRadix > 1) {
    constexpr size_t kHalf = kRadix / 2;
    Vector even[kHalf], odd[kHalf];
    for (size_t k = 0; k < kHalf; ++k) even[k] = v[2 * k], odd[k] = v[2 * k + 1];
    Butterfly<kHalf>(even, quarter);
    Butterfly<kHalf>(odd, quarter);
#pragma GCC unroll 4
    for (size_t k = 0; k < kHalf; ++k) {
      const size_t eighths = 8 * k / kRadix;
      Vector turned = eighths >= 2 ? Swapped(odd[k]) * quarter : odd[k];
      if (eighths % 2) turned = MulAdd(Swapped(turned), quarter, turned) * Repeat(M_SQRT1_2);
      v[k] = even[k] + turned;
      v[k + kHalf] = even[k] - turned;
    }
  }
}

// To a `stride` that is a whole number of vectors.
template <size_t kRadix>
HWY_INLINE void Pass(const Complex* in, const Complex* roots, size_t size, size_t stride,
                     Vector quarter, Complex* out) {
  const size_t part = size / kRadix;
  for (size_t at = 0; at < part; at += stride) {
    for (size_t q = 0; q < stride; q += kStep) {
      Vector v[kRadix];
      for (size_t t = 0; t < kRadix; ++t) v[t] = Load(in + at * kRadix + t * stride + q);
      for (size_t t = 1; at && t < kRadix; ++t)
        v[t] = Times(Broadcast(roots + t * part + at), v[t]);
      Butterfly<kRadix>(v, quarter);
      for (size_t t = 0; t < kRadix; ++t) Store(v[t], out + t * part + at + q);
    }
  }
}

// To a stride of 1, with a bin in each lane.
HWY_INLINE void LastPass(const Complex* in, const Complex* roots, size_t size, Vector quarter,
                         Complex* out) {
  const size_t part = size / 8;
  for (size_t k = 0; k < part; k += kStep) {
    Vector v[8];
    for (size_t t = 0; t < 8; ++t) v[t] = Load(in + 8 * k + t * kStep);
    Unzip<8>(v);
    for (size_t t = 1; t < 8; ++t) v[t] = Times(Load(roots + t * part + k), v[t]);
    Butterfly<8>(v, quarter);
    for (size_t t = 0; t < 8; ++t) Store(v[t], out + t * part + k);
  }
}

// `sign` is that of the exponent.
void Transform(const Complex* in, const Rows& table, float sign, size_t rows, Complex* out) {
  const size_t size = 8 * table.length, odd_bits = __builtin_ctzll(size) % 3;
  const Complex* roots = table[0];
  const Vector quarter = Repeat(-sign, sign);
  // The usual size, in code of its own without loops.
  for (; size == 64 && rows > 0; --rows, in += 64, out += 64) {
    alignas(64) float between[2 * 64];
    Pass<8>(in, roots, 64, 8, quarter, reinterpret_cast<Complex*>(between));
    LastPass(reinterpret_cast<Complex*>(between), roots, 64, quarter, out);
  }
  for (Samples scratch(rows ? 2 * size : 0); rows > 0; --rows, in += size, out += size) {
    Complex *now = scratch.data(), *next = now + size;
    size_t stride = size >> (odd_bits ? odd_bits : 3);
    if (odd_bits == 0) Pass<8>(in, roots, size, stride, quarter, now);
    if (odd_bits == 1) Pass<2>(in, roots, size, stride, quarter, now);
    if (odd_bits == 2) Pass<4>(in, roots, size, stride, quarter, now);
    for (; stride > 8; std::swap(now, next)) Pass<8>(now, roots, size, stride /= 8, quarter, next);
    LastPass(now, roots, size, quarter, out);
  }
}

}  // namespace rcsm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm::dsp {

HWY_EXPORT(Transform);

const Fft& Fft::OfSize(size_t size) {
  if (size < 64 || size & (size - 1)) throw std::invalid_argument("there is no FFT of this size");
  static std::mutex lock;
  static auto& known = *new std::map<size_t, Fft>;  // never freed, since threads may outlive main
  const std::lock_guard<std::mutex> guard(lock);
  if (!known.count(size)) known.emplace(size, Fft(size));
  return known.at(size);
}

Fft::Fft(size_t size) : forward_(8, size / 8), backward_(8, size / 8) {
  for (size_t t = 0; t < 8; ++t) {
    for (size_t k = 0; k < size / 8; ++k) {
      backward_[t][k] = std::polar(1.0, 2 * M_PI * t * k / size);
      forward_[t][k] = std::conj(backward_[t][k]);
    }
  }
}

void Fft::Forward(const Complex* in, Complex* out, size_t rows) const {
  HWY_DYNAMIC_DISPATCH(Transform)(in, forward_, -1, rows, out);
}

void Fft::Backward(const Complex* in, Complex* out, size_t rows) const {
  HWY_DYNAMIC_DISPATCH(Transform)(in, backward_, 1, rows, out);
}

}  // namespace rcsm::dsp
#endif
