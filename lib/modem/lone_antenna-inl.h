// The soft bits of square QAM from a single transmit antenna, where there is no set to search for.
#if defined(RCSM_LONE_ANTENNA_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_LONE_ANTENNA_INL_H_
#undef RCSM_LONE_ANTENNA_INL_H_
#else
#define RCSM_LONE_ANTENNA_INL_H_
#endif

#include "modem/decisions-inl.h"
#include "modem/symbol_sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// kLevels is as in GridAxis.
template <class T, int kLevels>
class LoneAntenna : public Stage<T> {
 public:
  // It writes `llrs`, and `active` and `activity` if it `decides`.
  LoneAntenna(const Job& job, bool decides)
      : job_(job), decides_(decides), axis_(job.scheme.grid), llrs_(job.scheme.bits_per_slot()) {}

  void Run(SlotGroup<T>& group) override {
    const Scheme& scheme = job_.scheme;
    const int levels = axis_.levels(), width = kLevels ? kLevels : scheme.bits_per_symbol;
    // With one column, the mean SNR is that column's.
    const Real<T> pivot = hn::IfThenElseZero(group.live(), group.snr()) + Splat<T>(1);
    const Real<T> shrink = Splat<T>(1) / pivot, least = Splat<T>(std::exp(-kMaxLlr));
    const View<T> correlations = group.Correlations();
    axis_.SetPivot(pivot);
    Real<T>* llr = llrs_.data();
    for (int m = 0; m < scheme.slot_length; ++m) {
      Real<T> weights[2 * GridAxis<T, kLevels>::kMostLevels];
      axis_.Weigh(correlations(0, m).re * shrink, weights);
      axis_.Weigh(correlations(0, m).im * shrink, weights + levels);
      const int* position = scheme.grid.positions_by_bit.data();
      for (int bit = 0; bit < width; ++bit, position += levels) {
        Real<T> at_0 = least, at_1 = least;
        for (int j = 0; j < levels / 2; ++j) {
          at_0 = at_0 + weights[position[j]];
          at_1 = at_1 + weights[position[levels / 2 + j]];
        }
        *llr++ = Llr<T>(at_0, at_1);
      }
    }
    WriteRows(group, llrs_.data(), scheme.bits_per_slot(), job_.results.llrs);
    if (!decides_) return;
    const Real<T> sure = Splat<T>(1);
    WriteRows(group, &sure, 1, job_.results.activity);
    int32_t* active = job_.results.active + group.slot(0);
    if (group.live_bits() == SlotGroup<T>::kAllLanes)
      return void(std::memset(active, 0, kLanes<T> * sizeof(*active)));
    for (uint32_t left = group.live_bits(); left; left &= left - 1) active[__builtin_ctz(left)] = 0;
  }

  // Nothing cancels here as it does between two sets.
  double SinglePrecisionSnr() const override { return 1e5; }

 private:
  const Job& job_;
  const bool decides_;
  GridAxis<T, kLevels> axis_;
  Buffer<Real<T>> llrs_;
};

template <class T>
Stage<T>* NewLoneAntenna(const Job& job, bool decides) {
  if (job.scheme.grid.levels == 2) return new LoneAntenna<T, 2>(job, decides);
  if (job.scheme.grid.levels == 4) return new LoneAntenna<T, 4>(job, decides);
  return new LoneAntenna<T, 0>(job, decides);
}

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
