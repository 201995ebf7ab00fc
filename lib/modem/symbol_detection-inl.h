// Detects the symbols on the chosen antennas, and writes each slot's bits.
#if defined(RCSM_SYMBOL_DETECTION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_SYMBOL_DETECTION_INL_H_
#undef RCSM_SYMBOL_DETECTION_INL_H_
#else
#define RCSM_SYMBOL_DETECTION_INL_H_
#endif

#include "modem/decisions-inl.h"
#include "modem/grid_sums-inl.h"
#include "modem/sphere_search-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

template <class T>
class SymbolDetection : public Stage<T> {
 public:
  explicit SymbolDetection(const Job& job)
      : job_(job),
        scheme_(job.scheme),
        size_(scheme_.num_active),
        symbols_per_slot_(scheme_.slot_length * size_),
        equalizer_(job.plan.equalizer),
        is_linear_(equalizer_ == Equalizer::kZeroForcing || equalizer_ == Equalizer::kLmmse),
        widest_(std::sqrt(MaxNodes())),
        system_(scheme_),
        grid_(size_ <= 2 && !is_linear_ ? NewGridSums<T>(scheme_, 1) : nullptr),
        sphere_(grid_ || is_linear_ ? nullptr : new SphereSearch<T>(job, system_, MaxNodes())),
        points_(scheme_),
        symbols_(symbols_per_slot_),
        spare_(size_),
        labels_(symbols_per_slot_) {}

  void Run(SlotGroup<T>& group) override {
    int from[kLanes<T>];
    const int32_t* sets[kLanes<T>];
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      from[lane] = group.IsLive(lane) ? lane : __builtin_ctz(group.live_bits());
      sets[lane] = job_.results.active + group.slot(from[lane]) * size_;
    }
    system_.Take(group.System(), from, sets);
    system_.Factor(group.live(), equalizer_ == Equalizer::kZeroForcing ? Factoring::kZeroForcing
                                 : is_linear_                          ? Factoring::kInOrder
                                                                       : Factoring::kSorted);
    Equalise();
    if (grid_) grid_->FindNearest(system_, group.live(), widest_, labels_.data());
    for (int m = 0; sphere_ && !job_.batch.priors && m < scheme_.slot_length; ++m)
      Search(m, group.live());
    if (is_linear_) Slice();
    for (int i = 0; i < symbols_per_slot_; i += size_) {
      system_.Unsort(&labels_[i], 1, &spare_[0].re);
      system_.Unsort(&symbols_[i].re, 2, &spare_[0].re);
    }
    WriteRows(group, &symbols_[0].re, 2 * symbols_per_slot_,
              reinterpret_cast<float*>(job_.results.symbols));
    if (job_.batch.priors) return WritePosterior(group, sets);
    switch (scheme_.bits_per_symbol) {
      case 2:
        return Write<2>(group, sets);
      case 4:
        return Write<4>(group, sets);
      default:
        return Write<0>(group, sets);
    }
  }

 private:
  static constexpr double kBoundedNodesPerSymbol = 64;
  static constexpr double kExactWork = 1 << 24;  // nodes × points, for one vector

  double MaxNodes() const {
    return equalizer_ == Equalizer::kExactMl ? kExactWork / scheme_.points.size()
                                             : kBoundedNodesPerSymbol * size_;
  }

  void Equalise() {
    for (int m = 0; m < scheme_.slot_length; ++m) system_.Estimate(m, &symbols_[m * size_]);
    // LMMSE shrinks a symbol by 1 less its variance.
    for (int k = 0; k < size_ && equalizer_ != Equalizer::kZeroForcing; ++k) {
      const Real<T> unbias =
          Splat<T>(1) / hn::Max(Splat<T>(1) - system_.Variance(k, spare_.data()), Splat<T>(1e-6));
      for (int i = k; i < symbols_per_slot_; i += size_) symbols_[i] = Scale(symbols_[i], unbias);
    }
  }

  void Slice() {
    for (int i = 0; i < symbols_per_slot_; ++i) {
      Nearest<T> nearest = Nearest<T>::Start();
      for (const Point<T>& point : points_) nearest.Offer(point, point.Distance(symbols_[i]));
      labels_[i] = nearest.label;
    }
  }

  void Search(int m, Mask<T> lanes) {
    sphere_->Search(m, lanes, Splat<T>(kHuge));
    if (equalizer_ == Equalizer::kExactMl && !None<T>(sphere_->GaveUp())) {
      throw std::invalid_argument(
          "equalizer 'ml' cannot finish: the exact search of one symbol vector passed " +
          std::to_string(static_cast<long>(kExactWork)) +
          " points, as the SNR or num_rx is too low for this num_active and constellation; use "
          "equalizer 'auto' or 'lmmse'" +
          (job_.plan.kernel == "joint_ml" ? " and method 'list': for 'joint_ml', 'auto' is 'ml'"
                                          : ""));
    }
    for (int k = 0; k < size_; ++k) labels_[m * size_ + k] = sphere_->labels()[k];
  }

  // Writing a byte may change any member for all the compiler knows, so the loops use copies.
  // kWidth is the bits of a symbol, or 0 for any number.
  template <int kWidth>
  void Write(const SlotGroup<T>& group, const int32_t* const* sets) const {
    const int width = kWidth ? kWidth : scheme_.bits_per_symbol, count = symbols_per_slot_;
    const int index_bits = scheme_.codebook.index_bits();
    const uint8_t* label_bits = scheme_.label_bits.data();
    const int* label_at = grid_ ? scheme_.grid.labels.data() : nullptr;
    const Real<T>* labels = labels_.data();
    for (uint32_t left = group.live_bits(); left; left &= left - 1) {
      const int lane = __builtin_ctz(left);
      uint8_t* bits =
          job_.results.bits + group.slot(lane) * (index_bits + size_t{1} * count * width);
      const uint64_t index = scheme_.codebook.Label(sets[lane]);
      for (int bit = index_bits - 1; bit >= 0; --bit) *bits++ = index >> bit & 1;
      for (int i = 0; i < count; ++i, bits += width) {
        const int found = Lane<T>(labels[i], lane);
        const uint8_t* own = label_bits + (label_at ? label_at[found] : found) * width;
        if (kWidth) std::memcpy(bits, own, kWidth);
        for (int bit = 0; !kWidth && bit < width; ++bit) bits[bit] = own[bit];
      }
    }
  }

  // With priors, each symbol bit takes its likelier value.
  void WritePosterior(const SlotGroup<T>& group, const int32_t* const* sets) const {
    const int index_bits = scheme_.codebook.index_bits();
    const size_t row = scheme_.bits_per_slot();
    for (uint32_t left = group.live_bits(); left; left &= left - 1) {
      const int lane = __builtin_ctz(left);
      size_t at = group.slot(lane) * row;
      const uint64_t index = scheme_.codebook.Label(sets[lane]);
      for (int bit = index_bits - 1; bit >= 0; --bit) job_.results.bits[at++] = index >> bit & 1;
      for (size_t bit = index_bits; bit < row; ++bit, ++at)
        job_.results.bits[at] = job_.results.llrs[at] + job_.batch.priors[at] > 0;
    }
  }

  const Job& job_;
  const Scheme& scheme_;
  const int size_, symbols_per_slot_;
  const Equalizer equalizer_;
  const bool is_linear_;
  const int widest_;
  SetSystem<T> system_;
  const std::unique_ptr<GridSums<T>> grid_;
  const std::unique_ptr<SphereSearch<T>> sphere_;
  const Constellation<T> points_;
  Buffer<Complex<T>> symbols_, spare_;
  Buffer<Real<T>> labels_;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
