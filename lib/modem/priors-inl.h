// A group's prior LLRs, as the probabilities of its bits and of its symbols' values.
#if defined(RCSM_PRIORS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_PRIORS_INL_H_
#undef RCSM_PRIORS_INL_H_
#else
#define RCSM_PRIORS_INL_H_
#endif

#include "modem/layered_sums-inl.h"
#include "modem/slot_group-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// Probabilities are kept as log2. Nothing is ever divided by one, so a bit may be known.
template <class T>
class Priors {
 public:
  explicit Priors(const Job& job)
      : job_(job),
        scheme_(job.scheme),
        parts_(scheme_),
        num_symbols_(scheme_.slot_length * scheme_.num_active),
        bits_(2 * scheme_.bits_per_slot()),
        values_(num_symbols_ * parts_.size()),
        moments_(num_symbols_) {}

  void Load(const SlotGroup<T>& group) {
    const size_t row = scheme_.bits_per_slot();
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      const int source = group.IsLive(lane) ? lane : __builtin_ctz(group.live_bits());
      const float* llrs = job_.batch.priors + group.slot(source) * row;
      for (size_t bit = 0; bit < row; ++bit) Lane<T>(bits_[2 * bit], lane) = llrs[bit];
    }
    for (size_t bit = 0; bit < row; ++bit) {
      const Real<T> llr = hn::Min(hn::Max(bits_[2 * bit], Splat<T>(-kKnown)), Splat<T>(kKnown));
      bits_[2 * bit] = hn::Neg(Math::Add(Splat<T>(0), llr * Splat<T>(1 / kLn2)));
      bits_[2 * bit + 1] = hn::Neg(Math::Add(Splat<T>(0), llr * Splat<T>(-1 / kLn2)));
    }
    for (int symbol = 0; symbol < num_symbols_; ++symbol) Describe(symbol);
  }

  const SymbolParts& parts() const { return parts_; }

  HWY_INLINE Real<T> OfBit(int bit, Mask<T> is_one) const {
    return hn::IfThenElse(is_one, bits_[2 * bit + 1], bits_[2 * bit]);
  }

  // Of one of SymbolParts::values, without the bit `omitted` of the symbol.
  HWY_INLINE Real<T> OfValue(int symbol, int part, int place, int omitted = -1) const {
    const Real<T>* own =
        &bits_[2 * (scheme_.codebook.index_bits() + symbol * scheme_.bits_per_symbol)];
    Real<T> sum = Splat<T>(0);
    for (const int bit : parts_.bits[part]) {
      if (bit != omitted) sum = sum + own[2 * bit + parts_.Bit(place, bit)];
    }
    return sum;
  }

  SymbolPriors<T> OfVector(int m) const {
    const int first = m * scheme_.num_active;
    return {&moments_[first], &values_[first * parts_.size()]};
  }

 private:
  using Math = Base2<T, true>;
  // Beyond any likelihood, yet a sum over a slot's bits stays far below kHuge.
  static constexpr double kKnown = 1e20;
  // A Gaussian has thinner tails than a prior that is nearly sure of one point.
  static constexpr double kLeastVariance = 0.01;

  void Describe(int symbol) {
    Marginal<T> whole{ComplexZero<T>(), Splat<T>(0)};
    for (int part = 0; part < 2; ++part) {
      Complex<T> mean = ComplexZero<T>();
      for (int place = parts_.first[part]; place < parts_.first[part + 1]; ++place) {
        const std::complex<double> value = parts_.values[place];
        const Real<T> chance =
            RoughExp2<T>(values_[symbol * parts_.size() + place] = OfValue(symbol, part, place));
        mean = {hn::MulAdd(chance, Splat<T>(value.real()), mean.re),
                hn::MulAdd(chance, Splat<T>(value.imag()), mean.im)};
        whole.variance = hn::MulAdd(chance, Splat<T>(std::norm(value)), whole.variance);
      }
      whole = {{whole.mean.re + mean.re, whole.mean.im + mean.im}, whole.variance - Norm(mean)};
    }
    moments_[symbol] = {whole.mean, hn::Max(whole.variance, Splat<T>(kLeastVariance))};
  }

  const Job& job_;
  const Scheme& scheme_;
  const SymbolParts parts_;
  const int num_symbols_;
  Buffer<Real<T>> bits_, values_;
  Buffer<Marginal<T>> moments_;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
