// Real and complex SIMD vectors. The matrices are small, so each lane holds a slot of its own.
#if defined(RCSM_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_LANES_INL_H_
#undef RCSM_LANES_INL_H_
#else
#define RCSM_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include "modem/kernel_prelude.h"

// For a short loop of fixed length, so that the arrays it indexes can live in registers.
#define RCSM_UNROLL _Pragma("GCC unroll 16")
#define RCSM_UNROLL_BY_4 _Pragma("GCC unroll 4")  // where the length may not be fixed
#define RCSM_UNROLL_BY_8 _Pragma("GCC unroll 8")

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::ScalableTag<T>;
template <class T>
using Real = hn::Vec<Tag<T>>;
template <class T>
using Mask = hn::Mask<Tag<T>>;
template <class T>
constexpr int kLanes = sizeof(Real<T>) / sizeof(T);

// Stands in for infinity, so that differences stay numbers.
constexpr double kHuge = 1e30;

template <class T>
struct Complex {
  Real<T> re, im;
};

template <class Element>
class Buffer {
 public:
  explicit Buffer(size_t size) : bytes_(size * sizeof(Element)) {}
  Element* data() const { return static_cast<Element*>(bytes_.data()); }
  Element& operator[](size_t index) const { return data()[index]; }

 private:
  AlignedBytes bytes_;
};

template <class T>
HWY_INLINE Real<T> Splat(double value) {
  return hn::Set(Tag<T>(), static_cast<T>(value));
}

template <class T>
HWY_INLINE T& Lane(Real<T>& vector, int lane) {
  return reinterpret_cast<T*>(&vector)[lane];
}

template <class T>
HWY_INLINE T Lane(const Real<T>& vector, int lane) {
  return reinterpret_cast<const T*>(&vector)[lane];
}

template <class T>
HWY_INLINE bool None(Mask<T> mask) {
  return hn::AllFalse(Tag<T>(), mask);
}

// Bit i stands for lane i.
template <class T>
HWY_INLINE uint32_t LaneBits(Mask<T> mask) {
  uint8_t bytes[8] = {};
  hn::StoreMaskBits(Tag<T>(), mask, bytes);
  return bytes[0] | (kLanes<T> > 8 ? bytes[1] << 8 : 0);
}

// The lanes below `count`.
template <class T>
HWY_INLINE Mask<T> FirstLanes(int count) {
  return hn::FirstN(Tag<T>(), count);
}

template <class T>
HWY_INLINE Real<T> Norm(const Complex<T>& a) {
  return hn::MulAdd(a.re, a.re, a.im * a.im);
}

// sum + |a|²
template <class T>
HWY_INLINE Real<T> AddNorm(Real<T> sum, const Complex<T>& a) {
  return hn::MulAdd(a.re, a.re, hn::MulAdd(a.im, a.im, sum));
}

template <class T>
HWY_INLINE Complex<T> ComplexZero() {
  return {Splat<T>(0), Splat<T>(0)};
}

template <class T>
HWY_INLINE Complex<T> Conj(const Complex<T>& a) {
  return {a.re, hn::Neg(a.im)};
}

template <class T>
HWY_INLINE Complex<T> Scale(const Complex<T>& a, Real<T> factor) {
  return {a.re * factor, a.im * factor};
}

// sum + a·b
template <class T>
HWY_INLINE Complex<T> AddProduct(const Complex<T>& sum, const Complex<T>& a, const Complex<T>& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

// sum − a·b
template <class T>
HWY_INLINE Complex<T> SubProduct(const Complex<T>& sum, const Complex<T>& a, const Complex<T>& b) {
  return {hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
          hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im))};
}

// sum + conj(a)·b
template <class T>
HWY_INLINE Complex<T> AddInner(const Complex<T>& sum, const Complex<T>& a, const Complex<T>& b) {
  return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
          hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

// sum − conj(a)·b
template <class T>
HWY_INLINE Complex<T> SubInner(const Complex<T>& sum, const Complex<T>& a, const Complex<T>& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
          hn::MulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im))};
}

template <class T>
HWY_INLINE void Swap(Mask<T> lanes, Real<T>& a, Real<T>& b) {
  const Real<T> old = a;
  a = hn::IfThenElse(lanes, b, a);
  b = hn::IfThenElse(lanes, old, b);
}

template <class T>
HWY_INLINE void Swap(Mask<T> lanes, Complex<T>& a, Complex<T>& b) {
  Swap<T>(lanes, a.re, b.re);
  Swap<T>(lanes, a.im, b.im);
}

// A single-precision output that is never infinite.
HWY_INLINE float ToOutput(double value) {
  return static_cast<float>(std::min(std::max(value, -3e38), 3e38));
}

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
