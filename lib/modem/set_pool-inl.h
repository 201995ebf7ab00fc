// The active sets that each slot weighs when it has priors, and their prior probabilities.
#if defined(RCSM_SET_POOL_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_SET_POOL_INL_H_
#undef RCSM_SET_POOL_INL_H_
#else
#define RCSM_SET_POOL_INL_H_
#endif

#include "modem/list_search-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// Entry i of the pool is one set in each lane, known by its label. A codebook that is not too
// large is taken whole. Otherwise the pool has what the list search finds without priors, what the
// priors favour without the signal, and the sets one antenna or one bit away from the best.
template <class T>
class SetPool {
 public:
  static constexpr int kMostWhole = 1024;

  SetPool(const Job& job, bool whole)
      : job_(job),
        scheme_(job.scheme),
        index_bits_(scheme_.codebook.index_bits()),
        capacity_(whole ? scheme_.codebook.size()
                        : kMostListed + (1 << kMostOpenBits) + kMostSwaps + index_bits_),
        search_(whole ? nullptr : new ListSearch<T>(job, lists_)),
        sets_(kLanes<T> * scheme_.num_active),
        listed_(kMostListed),
        size_(whole ? capacity_ : 0) {}

  int capacity() const { return capacity_; }
  int size() const { return size_; }
  bool is_whole() const { return !search_; }

  void Fill(SlotGroup<T>& group) {
    if (is_whole()) return;
    search_->Run(group);
    search_->Revisit(group);
    size_ = 0;
    for (int entry = 0; entry < kMostListed; ++entry) listed_[entry] = Splat<T>(-kHuge);
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      labels_[lane].clear();
      unlisted_[lane] = -kHuge;
      if (!group.IsLive(lane)) continue;
      seen_[lane].Clear(kMostListed);
      AddListed(lane);
      AddFavoured(lane, job_.batch.priors + group.slot(lane) * scheme_.bits_per_slot());
    }
    EvenUp();
  }

  // The symbols' priors may favour a set that the search, which had none, has passed over.
  void AddSwaps(const Real<T>& entries, uint32_t lanes) {
    const int size = scheme_.num_active;
    if (size * (scheme_.num_tx - size) > kMostSwaps) return;
    for (; lanes; lanes &= lanes - 1) {
      const int lane = __builtin_ctz(lanes);
      FindSet(Lane<T>(entries, lane), lane, sets_.data());
      scheme_.codebook.ForEachSwap(
          sets_.data(), [&](const int32_t* set) { Add(lane, scheme_.codebook.Label(set)); });
    }
    EvenUp();
  }

  // An index bit's extrinsic LLR needs a set on either side that agrees with the other priors.
  void AddFlips(const Real<T>& entries, uint32_t lanes) {
    for (; lanes; lanes &= lanes - 1) {
      const int lane = __builtin_ctz(lanes);
      const uint64_t label = Label(Lane<T>(entries, lane), lane);
      for (int bit = 0; bit < index_bits_; ++bit) Add(lane, label ^ uint64_t{1} << bit);
    }
    EvenUp();
  }

  // The lanes in which an entry holds a set, and those in which an index bit of that set is 1.
  HWY_INLINE Mask<T> Filled(int entry) const {
    return Where(entry, [](uint64_t label) { return label != kEmpty; });
  }
  HWY_INLINE Mask<T> IsOne(int entry, int bit) const {
    return Where(entry,
                 [shift = index_bits_ - 1 - bit](uint64_t label) { return label >> shift & 1; });
  }

  // log2 of the likelihood of all the sets that the list search saw and left out.
  Real<T> Unlisted() const { return hn::LoadU(Tag<T>(), unlisted_); }

  // log2 of an entry's likelihood without priors, in the lanes where the list search has found it.
  HWY_INLINE Real<T> Listed(int entry) const {
    return !is_whole() && entry < kMostListed ? listed_[entry] : Splat<T>(-kHuge);
  }

  void FindSet(int entry, int lane, int32_t* set) const {
    const uint64_t label = Label(entry, lane);
    scheme_.codebook.Unrank(label == kEmpty ? 0 : label, set);
  }

  // Fills `out` with the part of the slots' systems that belongs to one entry.
  void Take(SlotGroup<T>& group, int entry, const View<T>& out) {
    if (!is_whole()) return Take(group, Splat<T>(entry), out);
    FindSet(entry, 0, sets_.data());
    TakeSet(scheme_, group.System(), sets_.data(), out);
  }

  // The same, where each lane has an entry of its own.
  void Take(SlotGroup<T>& group, const Real<T>& entries, const View<T>& out) {
    int from[kLanes<T>];
    const int32_t* sets[kLanes<T>];
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      int32_t* set = &sets_[lane * scheme_.num_active];
      FindSet(Lane<T>(entries, lane), lane, set);
      from[lane] = lane, sets[lane] = set;
    }
    TakeSets(scheme_, group.System(), from, sets, out);
  }

 private:
  static constexpr uint64_t kEmpty = ~uint64_t{0};
  static constexpr int kMostListed = 48, kMostSwaps = 1024;
  // The priors' favourites are all the values of the least certain index bits: of up to this many
  // whose |LLR| is below kOpenLlr. They are left out if they hold less than kLeastShare.
  static constexpr int kMostOpenBits = 8;
  static constexpr double kOpenLlr = 6, kLeastShare = 0.02;

  HWY_INLINE uint64_t Label(int entry, int lane) const {
    return is_whole() ? entry : labels_[lane][entry];
  }

  template <class Test>
  HWY_INLINE Mask<T> Where(int entry, const Test& test) const {
    if (is_whole()) return FirstLanes<T>(test(entry) ? kLanes<T> : 0);
    T flags[kLanes<T>];
    for (int lane = 0; lane < kLanes<T>; ++lane) flags[lane] = test(labels_[lane][entry]);
    return hn::LoadU(Tag<T>(), flags) > Splat<T>(0);
  }

  void Add(int lane, uint64_t label) {
    if (!seen_[lane].Insert(label * 0x9E3779B97F4A7C15 << 1)) return;
    labels_[lane].push_back(label);
    size_ = std::max<int>(size_, labels_[lane].size());
  }

  void EvenUp() {
    for (std::vector<uint64_t>& labels : labels_) labels.resize(size_, kEmpty);
  }

  void AddListed(int lane) {
    const Candidates& found = lists_[lane];
    const double limit = found.CostAt(kMostListed - 1, order_);
    double left_out = found.unlisted_cost;
    for (size_t index = 0; index < found.size(); ++index) {
      const double cost = found.costs[index];
      if (cost <= limit && labels_[lane].size() < kMostListed) {
        Lane<T>(listed_[labels_[lane].size()], lane) = -cost / kLn2;
        Add(lane, scheme_.codebook.Label(found.set(index)));
      } else {
        left_out = std::min(left_out, cost) - std::log1p(std::exp(-std::abs(left_out - cost)));
      }
    }
    unlisted_[lane] = -left_out / kLn2;
  }

  void AddFavoured(int lane, const float* priors) {
    int order[64];
    float sizes[64];
    uint64_t favourite = 0, open = 0;
    for (int bit = 0; bit < index_bits_; ++bit) {
      favourite = 2 * favourite + (priors[bit] > 0);
      sizes[order[bit] = bit] = std::abs(priors[bit]);
    }
    std::stable_sort(order, order + index_bits_, ByCost<float>{sizes});
    double share = 1;
    for (int i = 0; i < index_bits_; ++i) {
      if (i < kMostOpenBits && sizes[order[i]] < kOpenLlr) {
        open |= uint64_t{1} << (index_bits_ - 1 - order[i]);
      } else {
        share /= 1 + std::exp(-sizes[order[i]]);
      }
    }
    Add(lane, favourite);
    for (uint64_t flips = share < kLeastShare ? 0 : open; flips; flips = (flips - 1) & open)
      Add(lane, favourite ^ flips);
  }

  const Job& job_;
  const Scheme& scheme_;
  const int index_bits_, capacity_;
  Lists<T> lists_;
  const std::unique_ptr<ListSearch<T>> search_;
  std::vector<uint64_t> labels_[kLanes<T>];
  SeenSets seen_[kLanes<T>];
  T unlisted_[kLanes<T>] = {};
  std::vector<int32_t> sets_;
  std::vector<double> order_;
  Buffer<Real<T>> listed_;
  int size_;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
