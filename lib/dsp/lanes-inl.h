// A SIMD vector of kStep complex numbers, as they lie in memory. +, − and * work part by part.
#if defined(RCSM_DSP_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_DSP_LANES_INL_H_
#undef RCSM_DSP_LANES_INL_H_
#else
#define RCSM_DSP_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include <cstring>

#include "dsp/samples.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 16> kTag;

#if HWY_TARGET == HWY_SCALAR
constexpr size_t kStep = 1;
using Vector = float __attribute__((vector_size(8)));
HWY_INLINE Vector Repeat(float real, float imag) { return Vector{real, imag}; }
HWY_INLINE Vector Load(const Complex* from) { return Repeat(from->real(), from->imag()); }
HWY_INLINE Vector Broadcast(const Complex* from) { return Load(from); }
HWY_INLINE void Store(Vector v, Complex* to) { *to = {v[0], v[1]}; }
HWY_INLINE Vector Swapped(Vector v) { return Repeat(v[1], v[0]); }
HWY_INLINE Vector Reals(Vector v) { return Repeat(v[0], v[0]); }
HWY_INLINE Vector Imaginaries(Vector v) { return Repeat(v[1], v[1]); }
HWY_INLINE Vector Evens(Vector low, Vector) { return low; }
HWY_INLINE Vector Odds(Vector, Vector high) { return high; }
HWY_INLINE Vector MulAdd(Vector a, Vector b, Vector sum) { return a * b + sum; }
HWY_INLINE Vector Max(Vector a, Vector b) { return a > b ? a : b; }
HWY_INLINE Vector Sqrt(Vector v) { return Repeat(std::sqrt(v[0]), std::sqrt(v[1])); }
HWY_INLINE Vector Gather(const Complex* from, const uint32_t* at) { return Load(from + *at); }
HWY_INLINE Complex Total(Vector v) { return {v[0], v[1]}; }
HWY_INLINE bool AllWithin(Vector v, float bound) {
  return std::abs(v[0]) <= bound && std::abs(v[1]) <= bound;
}
#else
constexpr size_t kStep = hn::MaxLanes(kTag) / 2;
constexpr hn::Repartition<uint64_t, decltype(kTag)> kPairs;
using Vector = hn::Vec<decltype(kTag)>;
HWY_INLINE Vector Repeat(float real, float imag) {
  return hn::OddEven(hn::Set(kTag, imag), hn::Set(kTag, real));
}
HWY_INLINE Vector Load(const Complex* from) {
  return hn::LoadU(kTag, reinterpret_cast<const float*>(from));
}
HWY_INLINE Vector Broadcast(const Complex* from) {
  uint64_t both;
  std::memcpy(&both, from, sizeof both);
  return hn::BitCast(kTag, hn::Set(kPairs, both));
}
HWY_INLINE void Store(Vector v, Complex* to) { hn::StoreU(v, kTag, reinterpret_cast<float*>(to)); }
HWY_INLINE Vector Swapped(Vector v) { return hn::Shuffle2301(v); }
HWY_INLINE Vector Reals(Vector v) { return hn::DupEven(v); }
HWY_INLINE Vector Imaginaries(Vector v) { return hn::DupOdd(v); }
// Every other complex number of two vectors.
HWY_INLINE Vector Evens(Vector low, Vector high) {
  return BitCast(kTag, hn::ConcatEven(kPairs, BitCast(kPairs, high), BitCast(kPairs, low)));
}
HWY_INLINE Vector Odds(Vector low, Vector high) {
  return BitCast(kTag, hn::ConcatOdd(kPairs, BitCast(kPairs, high), BitCast(kPairs, low)));
}
HWY_INLINE Vector Gather(const Complex* from, const uint32_t* at) {
  Vector values = Broadcast(from + at[kStep - 1]);
  for (size_t i = kStep - 1; i-- > 0;) {
    values = hn::IfThenElse(hn::FirstN(kTag, 2 * i + 2), Broadcast(from + at[i]), values);
  }
  return values;
}
HWY_INLINE Complex Total(Vector v) {
  for (size_t count = kStep; count > 1; count /= 2) v = Evens(v, v) + Odds(v, v);
  return {hn::GetLane(v), hn::GetLane(Swapped(v))};
}
HWY_INLINE bool AllWithin(Vector v, float bound) {
  return hn::AllTrue(kTag, hn::Abs(v) <= hn::Set(kTag, bound));
}
#endif

HWY_INLINE Vector Repeat(float value) { return Repeat(value, value); }
HWY_INLINE Vector TimesJ(Vector v) { return Swapped(v) * Repeat(-1, 1); }

// a · b, and conj(a) · b. What depends on `a` alone can be taken out of a loop.
HWY_INLINE Vector Times(Vector a, Vector b) {
  return MulAdd(Imaginaries(a) * Repeat(-1, 1), Swapped(b), Reals(a) * b);
}
HWY_INLINE Vector ConjugateTimes(Vector a, Vector b) {
  return MulAdd(Imaginaries(a) * Repeat(1, -1), Swapped(b), Reals(a) * b);
}

// Deals the numbers of kCount vectors out to them in turn, as cards to players.
template <size_t kCount>
HWY_INLINE void Unzip(Vector* v) {
#pragma GCC unroll 3
  for (size_t round = 1; round < kCount; round *= 2) {
    Vector next[kCount];
    for (size_t i = 0; i < kCount / 2; ++i) {
      next[i] = Evens(v[2 * i], v[2 * i + 1]);
      next[kCount / 2 + i] = Odds(v[2 * i], v[2 * i + 1]);
    }
    for (size_t i = 0; i < kCount; ++i) v[i] = next[i];
  }
}

// A place in some rows, where there is a whole vector of values; or only `count`, and then zeros.
struct Whole {
  size_t at;

  HWY_INLINE Vector Get(const Complex* row) const { return Load(row + at); }
  HWY_INLINE void Put(Vector v, Complex* row) const { Store(v, row + at); }
};

struct Part {
  size_t at, count;

#if HWY_MEM_OPS_MIGHT_FAULT || HWY_TARGET == HWY_SCALAR
  HWY_INLINE Vector Get(const Complex* row) const {
    Complex values[kStep];
    for (size_t i = 0; i < kStep; ++i) values[i] = i < count ? row[at + i] : 0;
    return Load(values);
  }
  HWY_INLINE void Put(Vector v, Complex* row) const {
    Complex values[kStep];
    Store(v, values);
    for (size_t i = 0; i < std::min(count, kStep); ++i) row[at + i] = values[i];
  }
#else
  HWY_INLINE Vector Get(const Complex* row) const {
    return hn::MaskedLoad(FirstN(kTag, 2 * count), kTag, reinterpret_cast<const float*>(row + at));
  }
  HWY_INLINE void Put(Vector v, Complex* row) const {
    hn::BlendedStore(v, FirstN(kTag, 2 * count), kTag, reinterpret_cast<float*>(row + at));
  }
#endif
};

// Calls visit(place) for each vector of a row, from `first` on.
template <class Visit>
HWY_INLINE void ForVectors(size_t count, const Visit& visit, size_t first = 0) {
  for (; first + kStep <= count; first += kStep) visit(Whole{first});
  if (first < count) visit(Part{first, count - first});
}

}  // namespace rcsm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
