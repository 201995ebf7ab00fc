// Finds the sets of least Gaussian cost in one slot, adding one antenna at a time to the best
// partial sets. Slots go their own ways here, so the lanes hold antennas, not slots.
#if defined(RCSM_BEAM_SEARCH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_BEAM_SEARCH_INL_H_
#undef RCSM_BEAM_SEARCH_INL_H_
#else
#define RCSM_BEAM_SEARCH_INL_H_
#endif

#include "modem/elementary-inl.h"
#include "modem/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

struct BeamLimits {
  int width;      // partial sets kept at each level
  int list_size;  // full sets returned, at most
  double window;  // they cost at most this more than the best, or than `known_cost`
  double known_cost;
  bool weigh_unlisted;
};

template <class T>
class BeamSearch {
 public:
  BeamSearch(const Scheme& scheme, int max_width)
      : scheme_(scheme),
        blocks_(Blocks(scheme.num_tx)),
        max_width_(max_width),
        gram_rows_(scheme.num_tx * blocks_),
        gains_(size_t{2} * max_width * blocks_),
        correlations_(size_t{2} * max_width * blocks_ * scheme.slot_length),
        factor_rows_(size_t{1} * scheme.num_active * max_width * blocks_),
        costs_(max_width * blocks_),
        least_costs_(Blocks(max_width)),
        nodes_(size_t{1} * scheme.num_active * max_width) {
    for (int k = 0; k < scheme.num_active; ++k) last_set_.Insert(scheme.codebook.last()[k]);
  }

  int max_width() const { return max_width_; }

  // The memory that each unit of width takes.
  static size_t BytesPerNode(const Scheme& scheme) {
    return sizeof(Complex<T>) * Blocks(scheme.num_tx) *
               (2 * scheme.slot_length + scheme.num_active + 2) +
           sizeof(Node) * scheme.num_active;
  }

  // Returns false if nothing was left out for want of width or room in the list.
  bool Search(const View<T>& system, int lane, const BeamLimits& limits, Candidates& found) {
    system_ = system;
    lane_ = lane;
    has_gram_row_ = {};
    StartRoot();
    bool cut = false;
    int count = 1;
    for (int level = 1; level < scheme_.num_active; ++level) {
      StartChoosing(count, limits.width);
      count = 0;
      while (count < limits.width && NextChild(level, kHuge / 2, NodeAt(level, count))) ++count;
      cut |= count == limits.width;
      for (int i = 0; i < count; ++i) Expand(level, i);
    }
    StartChoosing(count, limits.list_size);
    found.Clear(scheme_.num_active);
    Node leaf;
    for (double limit = kHuge / 2; NextChild(scheme_.num_active, limit, leaf);) {
      if (found.size() == 0) limit = std::max<double>(leaf.cost, limits.known_cost) + limits.window;
      leaf.set.List(found.Add(leaf.cost));
      if (static_cast<int>(found.size()) < limits.list_size) continue;
      cut = true;
      break;
    }
    if (limits.weigh_unlisted) found.unlisted_cost = UnlistedCost(count, found.costs[0]);
    return cut;
  }

 private:
  struct Node {
    AntennaSet set;
    T cost;
    int parent, antenna;
  };

  static int Blocks(int count) { return (count + kLanes<T> - 1) / kLanes<T>; }

  // Element i of a row of vectors.
  static T& At(Real<T>* row, int i) { return reinterpret_cast<T*>(row)[i]; }
  static HWY_INLINE Complex<T> Broadcast(const Complex<T>* row, int i) {
    const Complex<T>& block = row[i / kLanes<T>];
    return {hn::Set(Tag<T>(), Lane<T>(block.re, i % kLanes<T>)),
            hn::Set(Tag<T>(), Lane<T>(block.im, i % kLanes<T>))};
  }
  static HWY_INLINE void Put(Complex<T>* row, int i, T re, T im) {
    Lane<T>(row[i / kLanes<T>].re, i % kLanes<T>) = re;
    Lane<T>(row[i / kLanes<T>].im, i % kLanes<T>) = im;
  }

  Node& NodeAt(int level, int i) { return nodes_[size_t{1} * level * max_width_ + i]; }
  Complex<T>* FactorRow(int level, int i) const {
    return &factor_rows_[(size_t{1} * level * max_width_ + i) * blocks_];
  }
  // What is left of each antenna's gain and correlations, given a node's antennas. Only two
  // levels are needed at a time. An antenna that cannot be added has a huge gain.
  Real<T>* Gains(int level, int i) const { return &gains_[(2 * i + level % 2) * blocks_]; }
  Complex<T>* Correlations(int level, int i) const {
    return &correlations_[size_t{1} * (2 * i + level % 2) * blocks_ * scheme_.slot_length];
  }

  // Copied out of the slot's lane when first needed.
  HWY_INLINE const Complex<T>* GramRow(int p) {
    Complex<T>* row = &gram_rows_[p * blocks_];
    if (has_gram_row_.Has(p)) return row;
    has_gram_row_.Insert(p);
    const View<T> system = system_;
    const int lane = lane_, num_tx = scheme_.num_tx;
    for (int l = 0; l < num_tx; ++l) {
      const Complex<T>& entry = system(std::min(l, p), std::max(l, p));
      Put(row, l, Lane<T>(entry.re, lane), Lane<T>(entry.im, lane) * (l < p ? -1 : 1));
    }
    return row;
  }

  HWY_INLINE Real<T> ChildCosts(T cost, Real<T> gain, Real<T> energy) const {
    const Real<T> pivot = hn::Max(gain, Splat<T>(0)) + Splat<T>(1);
    const Real<T> costs = hn::MulAdd(Splat<T>(scheme_.slot_length), Log<T>(pivot),
                                     hn::Set(Tag<T>(), cost) - energy / pivot);
    return hn::IfThenElse(gain < Splat<T>(kHuge / 2), costs, Splat<T>(kHuge));
  }

  void StartRoot() {
    const int num_tx = scheme_.num_tx, slot_length = scheme_.slot_length, lane = lane_;
    const View<T> system = system_;
    Real<T>* gains = Gains(0, 0);
    Complex<T>* correlations = Correlations(0, 0);
    gains[blocks_ - 1] = Splat<T>(kHuge);
    for (int l = 0; l < num_tx; ++l) At(gains, l) = Lane<T>(system(l, l).re, lane);
    for (int m = 0; m < slot_length; ++m) {
      for (int l = 0; l < num_tx; ++l) {
        const Complex<T>& entry = system(l, num_tx + m);
        Put(correlations + m * blocks_, l, Lane<T>(entry.re, lane), Lane<T>(entry.im, lane));
      }
    }
    for (int block = 0; block < blocks_; ++block) {
      Real<T> energy = Splat<T>(0);
      for (int m = 0; m < slot_length; ++m)
        energy = AddNorm(energy, correlations[m * blocks_ + block]);
      costs_[block] = ChildCosts(0, gains[block], energy);
    }
    NodeAt(0, 0) = {};
  }

  // Eliminates a node's newest antenna, and prices every antenna that could follow.
  HWY_INLINE void Expand(int level, int i) {
    const Node& node = NodeAt(level, i);
    const int p = node.antenna, blocks = blocks_, slot_length = scheme_.slot_length;
    Complex<T>* row = FactorRow(level, i);
    const Complex<T>* source = GramRow(p);
    for (int above = level - 1, index = node.parent; above > 0;
         index = NodeAt(above--, index).parent) {
      const Complex<T>* earlier = FactorRow(above, index);
      const Complex<T> share = Broadcast(earlier, p);
      for (int block = 0; block < blocks; ++block)
        row[block] = SubInner(source[block], share, earlier[block]);
      source = row;
    }
    Real<T>*old_gains = Gains(level - 1, node.parent), *gains = Gains(level, i);
    const Complex<T>* old_correlations = Correlations(level - 1, node.parent);
    Complex<T>* correlations = Correlations(level, i);
    const Real<T> root = hn::Set(Tag<T>(), 1 / std::sqrt(std::max<T>(At(old_gains, p), 0) + 1));
    Real<T> antennas = hn::Iota(Tag<T>(), 0);
    for (int block = 0; block < blocks; ++block, antennas = antennas + Splat<T>(kLanes<T>)) {
      row[block] = Scale(source[block], root);
      const Complex<T> share = Scale(row[block], root);
      gains[block] = hn::IfThenElse(antennas == Splat<T>(p), Splat<T>(kHuge),
                                    old_gains[block] - Norm(row[block]));
      Real<T> energy = Splat<T>(0);
      for (int m = 0; m < slot_length; ++m) {
        const Complex<T>* old = old_correlations + m * blocks;
        const Complex<T> left = SubInner(old[block], share, Broadcast(old, p));
        correlations[m * blocks + block] = left;
        energy = AddNorm(energy, left);
      }
      costs_[i * blocks + block] = ChildCosts(node.cost, gains[block], energy);
    }
  }

  static HWY_INLINE Real<T> LeastOf(const Real<T>* row, int blocks) {
    Real<T> least = row[0];
    for (int block = 1; block < blocks; ++block) least = hn::Min(least, row[block]);
    return hn::MinOfLanes(Tag<T>(), least);
  }

  // The first place that holds `value`, which must be there.
  static HWY_INLINE int Find(const Real<T>* row, int blocks, Real<T> value) {
    const hn::RebindToSigned<Tag<T>> integers;
    const auto nowhere = hn::Set(integers, blocks * kLanes<T> - 1);
    auto first = nowhere, places = hn::Iota(integers, 0);
    for (int block = 0; block < blocks; ++block, places = places + hn::Set(integers, kLanes<T>)) {
      first = hn::Min(
          first, hn::IfThenElse(hn::RebindMask(integers, row[block] == value), places, nowhere));
    }
    return hn::GetLane(hn::MinOfLanes(integers, first));
  }

  // Whole vectors are written, since a load that follows a narrower store stalls.
  static HWY_INLINE void Replace(Real<T>* row, int i, Real<T> value) {
    Real<T>& block = row[i / kLanes<T>];
    block = hn::IfThenElse(hn::Iota(Tag<T>(), 0) == Splat<T>(i % kLanes<T>), value, block);
  }

  void StartChoosing(int parents, int wanted) {
    parent_blocks_ = Blocks(parents);
    least_costs_[parent_blocks_ - 1] = Splat<T>(kHuge);
    for (int i = 0; i < parents; ++i) {
      Replace(least_costs_.data(), i, LeastOf(&costs_[i * blocks_], blocks_));
    }
    seen_.Clear(wanted);
  }

  // The cheapest new set of `level` antennas that can still end in the codebook, if below `limit`.
  HWY_INLINE bool NextChild(int level, double limit, Node& child) {
    for (;;) {
      const Real<T> least = LeastOf(least_costs_.data(), parent_blocks_);
      child.cost = hn::GetLane(least);
      if (!(child.cost < limit)) return false;
      child.parent = Find(least_costs_.data(), parent_blocks_, least);
      Real<T>* costs = &costs_[child.parent * blocks_];
      child.antenna = Find(costs, blocks_, least);
      Replace(costs, child.antenna, Splat<T>(kHuge));
      Replace(least_costs_.data(), child.parent, LeastOf(costs, blocks_));
      child.set = NodeAt(level - 1, child.parent).set;
      child.set.Insert(child.antenna);
      if (child.set.CanPrecede(last_set_, scheme_.num_active - level) && seen_.Insert(child.set)) {
        return true;
      }
    }
  }

  double UnlistedCost(int parents, double reference) const {
    Real<T> sum = Splat<T>(0);
    for (int i = 0; i < parents * blocks_; ++i) sum = sum + Exp<T>(Splat<T>(reference) - costs_[i]);
    return reference - std::log(hn::GetLane(hn::SumOfLanes(Tag<T>(), sum)));
  }

  const Scheme& scheme_;
  const int blocks_, max_width_;
  Buffer<Complex<T>> gram_rows_;
  Buffer<Real<T>> gains_;
  Buffer<Complex<T>> correlations_, factor_rows_;
  Buffer<Real<T>> costs_, least_costs_;
  Buffer<Node> nodes_;
  AntennaSet last_set_{}, has_gram_row_{};
  SeenSets seen_;
  View<T> system_{};
  int lane_ = 0, parent_blocks_ = 0;
};

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
