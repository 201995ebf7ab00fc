// The likelihood of an active set under the real constellation, and its bits' probabilities, in
// whichever way is cheapest for the set in each lane.
#if defined(RCSM_SYMBOL_SUMS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_SYMBOL_SUMS_INL_H_
#undef RCSM_SYMBOL_SUMS_INL_H_
#else
#define RCSM_SYMBOL_SUMS_INL_H_
#endif

#include "modem/layered_search-inl.h"
#include "modem/single_sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

inline Effort HardEffort(const Scheme& scheme) { return {0.03, 16.0 * scheme.num_active, false}; }

// An LLR depends on the unlikely hypotheses too. A shallow tree needs fewer nodes for each symbol.
inline Effort SoftEffort(const Scheme& scheme, bool with_bits = true) {
  return {1e-3, scheme.num_active * std::min(32.0 + 4 * scheme.num_active, 64.0), with_bits};
}

constexpr double kMaxLlr = 50;

template <class T>
HWY_INLINE Real<T> Llr(Real<T> mass_at_0, Real<T> mass_at_1) {
  return hn::Min(hn::Max(Log<T>(mass_at_1 / mass_at_0), Splat<T>(-kMaxLlr)), Splat<T>(kMaxLlr));
}

// A set's place among its slot's candidates. The time of a slot at a low SNR is that of its many
// candidates, so their sums are rougher, and more so after the first few.
enum Standing { kAmongFew, kMajor, kMinor, kStandings };

template <class T>
class SymbolSums {
 public:
  SymbolSums(const Job& job, const SetSystem<T>& system, const Effort& effort)
      : system_(system),
        size_(system.size()),
        slot_length_(job.scheme.slot_length),
        points_(job.scheme.points.size()),
        width_(2 * job.scheme.bits_per_symbol),
        with_bits_(effort.with_bits),
        is_small_(size_ <= 2 || std::pow(points_, size_) <= kFewVectors),
        watch_(*job.watch),
        grid_(NewGridSums<T>(job.scheme, effort.least_share)),
        layers_(grid_ && size_ > 2 && size_ <= kMostLayers && points_ > 4
                    ? NewLayeredSums<T>(job, false)
                    : nullptr),
        tree_(layers_ || (grid_ && size_ <= 2) ? nullptr : new SymbolTree<T>(job, system, effort)),
        singles_(job.scheme, system, grid_.get(), tree_.get()),
        bits_(with_bits_ ? 2 * entries() : 0),
        likelihoods_(layers_ ? 2 * job.scheme.grid.levels : 0),
        grid_bits_(job.scheme.grid.positions_by_bit) {}

  // ln(p(y | real symbols) / p(y | Gaussian symbols)) of the whole slot.
  Real<T> LogRatio(Mask<T> lanes, Standing standing) {
    watch_.Spend(system_.steps() + entries() * points_);
    Real<T>* bits = with_bits_ ? bits_.data() : nullptr;
    const Mask<T> singly = hn::And(lanes, SuitSingles(standing)),
                  jointly = hn::AndNot(singly, lanes);
    Real<T> ratio =
        None<T>(jointly) ? singles_.LogRatio(standing != kMinor, bits) : SumJointly(jointly, bits);
    if (!None<T>(jointly) && !None<T>(singly)) {
      ratio = hn::IfThenElse(
          singly, singles_.LogRatio(standing != kMinor, bits ? bits + entries() : nullptr), ratio);
      for (size_t i = 0; bits && i < entries(); ++i)
        bits[i] = hn::IfThenElse(singly, bits[entries() + i], bits[i]);
    }
    for (int m = 0; bits && m < slot_length_; ++m) {
      system_.Unsort(bits + m * size_ * width_, width_, bits + entries());
    }
    return ratio;
  }

  // For one symbol or two of QPSK, the exact sum is as quick as any.
  bool has_rough_sum() const { return size_ > 1 && (tree_ || points_ > 4); }

  // P(0) and P(1) of each symbol bit of the slot in turn, if they were asked for.
  const Real<T>* probabilities() const { return bits_.data(); }

 private:
  // Pivots, as a share of the number of points, below which the noise blurs neighbouring points.
  // The other symbols then look Gaussian, and a joint sum would visit most points to learn little.
  static constexpr double kBlurred = 0.25, kBlurredIfMinor = 1;
  // Above this, the symbols hardly interfere, so in a crowded slot they are summed singly too,
  // unless the whole tree is small.
  static constexpr double kOrthogonal = 0.94, kFewVectors = 64;

  // With more symbols, the tree tells a decoder clearly more than the layers do.
  static constexpr int kMostLayers = 4;

  size_t entries() const { return size_t{1} * slot_length_ * size_ * width_; }

  HWY_INLINE Mask<T> SuitSingles(Standing standing) const {
    if (size_ == 1) return FirstLanes<T>(kLanes<T>);
    // Up to 16 points, the sum over a pair is quick enough for a few sets.
    if (!has_rough_sum() || (!tree_ && !layers_ && points_ <= 16 && standing == kAmongFew))
      return FirstLanes<T>(0);
    Real<T> greatest = system_.pivot(0);
    for (int k = 1; k < size_; ++k) greatest = hn::Max(greatest, system_.pivot(k));
    const Mask<T> blurred =
        greatest < Splat<T>((standing == kMinor ? kBlurredIfMinor : kBlurred) * points_);
    if (standing == kAmongFew || is_small_) return blurred;
    return hn::Or(blurred, system_.Orthogonality() > Splat<T>(kOrthogonal));
  }

  HWY_INLINE Real<T> SumJointly(Mask<T> lanes, Real<T>* bits) {
    if (layers_) return SumLayers(lanes, bits);
    if (!tree_) return grid_->SumPairs(system_, lanes, bits);
    Real<T> ratio = Splat<T>(0);
    for (int m = 0; m < slot_length_; ++m) {
      ratio = ratio + tree_->LogRatio(m, lanes, bits ? bits + m * size_ * width_ : nullptr);
    }
    return ratio;
  }

  // The ratio comes from the last symbol alone, so that asking for bits does not change it.
  Real<T> SumLayers(Mask<T> lanes, Real<T>* bits) {
    system_.Multiply(layers_->system());
    Real<T> sum = Splat<T>(0), *weights = likelihoods_.data();
    const int levels = 1 << width_ / 4;
    for (int m = 0; m < slot_length_; ++m) {
      for (int k = bits ? 0 : size_ - 1; k < size_; ++k) {
        const Real<T> total = layers_->Sum(m, k, nullptr, lanes, weights);
        if (k == size_ - 1) sum = sum + total;
        if (!bits) continue;
        for (int i = 0; i < 2 * levels; ++i)
          weights[i] = RoughExp2<T>(hn::Min(weights[i] - total, Splat<T>(60)));
        const int* position = grid_bits_.data();
        for (int bit = 0; bit < width_ / 2; ++bit, bits += 2) {
          bits[0] = bits[1] = Splat<T>(0);
          for (int i = 0; i < levels; ++i) bits[2 * i >= levels] += weights[*position++];
          const Real<T> scale = Splat<T>(1) / (bits[0] + bits[1]);
          bits[0] *= scale, bits[1] *= scale;
        }
      }
    }
    return hn::MulAdd(sum, Splat<T>(kLn2), system_.Penalty() - system_.Fit());
  }

  const SetSystem<T>& system_;
  const int size_, slot_length_, points_, width_;
  const bool with_bits_, is_small_;
  Watch& watch_;
  const std::unique_ptr<GridSums<T>> grid_;
  const std::unique_ptr<LayeredSums<T>> layers_;
  const std::unique_ptr<SymbolTree<T>> tree_;
  SingleSums<T> singles_;
  Buffer<Real<T>> bits_;  // and as many spare
  Buffer<Real<T>> likelihoods_;
  const std::vector<int>& grid_bits_;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
