// Sums of likelihoods that are kept as their logarithms to base 2.
#if defined(RCSM_LOG_SUMS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_LOG_SUMS_INL_H_
#undef RCSM_LOG_SUMS_INL_H_
#else
#define RCSM_LOG_SUMS_INL_H_
#endif

#include "modem/elementary-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// With kExact the results are good to 1e-4. Without, a float's bits are read as its logarithm in
// fixed point, which is good to 6 % and takes a third of the time.
template <class T, bool kExact>
struct Base2 {
  // 2^(x − top), for x up to top. Without kExact, what is too small is 0.
  static HWY_INLINE Real<T> Share(Real<T> x, Real<T> top) {
    if constexpr (kExact) return RoughExp2<T>(x - top);
    const Real<T> fixed = hn::Max(x - top + Splat<T>(kShifter + kBias), Splat<T>(kShifter));
    const auto bits = hn::ShiftLeft<kMantissaBits<T> - kFraction>(hn::BitCast(Integers(), fixed));
    return hn::BitCast(Tag<T>(), bits);
  }

  static HWY_INLINE Real<T> Log2(Real<T> x) {
    if constexpr (kExact) return Log<T>(x) * Splat<T>(1 / kLn2);
    const auto bits = hn::ShiftRight<kMantissaBits<T> - kFraction>(hn::BitCast(Integers(), x));
    const Real<T> shifted = hn::Or(hn::BitCast(Tag<T>(), bits), Splat<T>(kShifter));
    return shifted - Splat<T>(kShifter + kBias);
  }

  // log2(2^a + 2^b)
  static HWY_INLINE Real<T> Add(Real<T> a, Real<T> b) {
    const Real<T> top = hn::Max(a, b);
    const Real<T> x = Share(hn::Min(a, b), top);
    if constexpr (!kExact) return top + Log2(Splat<T>(1) + x);
    // log2(1 + x) from 0 to 1, to 2e-5 and without a division.
    const Real<T> square = x * x;
    const Real<T> high = hn::MulAdd(square, Splat<T>(0.0452545),
                                    hn::MulAdd(x, Splat<T>(-0.1934861), Splat<T>(0.4152228)));
    return hn::MulAdd(
        x, hn::MulAdd(square, high, hn::MulAdd(x, Splat<T>(-0.7088586), Splat<T>(1.4418793))), top);
  }

  // Over term(0) … term(count − 1), each of which is called twice.
  template <class Term>
  static HWY_INLINE Real<T> Sum(int count, const Term& term) {
    if (kExact && count == 2) return Add(term(0), term(1));
    Real<T> top = term(0), sum = Splat<T>(0);
    for (int i = 1; i < count; ++i) top = hn::Max(top, term(i));
    for (int i = 0; i < count; ++i) sum = sum + Share(term(i), top);
    return top + Log2(sum);
  }

 private:
  using Integers = hn::RebindToSigned<Tag<T>>;
  static constexpr int kFraction = 8;
  // Adding this leaves a number in the lowest bits, with kFraction of them after the point.
  static constexpr double kShifter = uint64_t{1} << (kMantissaBits<T> - kFraction);
  static constexpr double kBias = std::numeric_limits<T>::max_exponent - 1;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
