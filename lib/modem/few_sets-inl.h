// The list detector and the soft bits for a codebook of a few sets. Each slot stays in its lane and
// takes its sets in order of Gaussian cost, which spares the lists and the moves between lanes.
#if defined(RCSM_FEW_SETS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_FEW_SETS_INL_H_
#undef RCSM_FEW_SETS_INL_H_
#else
#define RCSM_FEW_SETS_INL_H_
#endif

#include "modem/gaussian_ml-inl.h"
#include "modem/symbol_sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

template <class T>
class FewSets : public Stage<T> {
 public:
  static bool Suits(const Scheme& scheme) { return scheme.codebook.size() <= kMostSets; }

  // It writes `active` and `activity` if it `decides`, and `llrs` if it is `soft`.
  FewSets(const Job& job, bool decides, bool soft)
      : job_(job),
        scheme_(job.scheme),
        num_sets_(scheme_.codebook.size()),
        index_bits_(scheme_.codebook.index_bits()),
        symbol_bits_(soft ? scheme_.symbol_bits() : 0),
        decides_(decides),
        pricing_(job),
        system_(scheme_),
        // The same effort with bits as without, so that asking for them changes no decision.
        sums_(job, system_, SoftEffort(scheme_, soft)),
        costs_(num_sets_),
        waiting_(num_sets_),
        chance_share_(num_sets_),
        masses_(2 * symbol_bits_),
        outputs_(std::max<size_t>(scheme_.num_tx, index_bits_ + symbol_bits_)) {
    for (int rank = 0; rank < num_sets_; ++rank)
      labels_[rank] = scheme_.codebook.Label(scheme_.codebook.member(rank));
  }

  void Run(SlotGroup<T>& group) override {
    if (num_sets_ == 1) costs_[0] = Splat<T>(0);
    pricing_.Price(group, costs_.data());
    Real<T>*waiting = waiting_.data(), *chance_share = chance_share_.data(),
    reference = Splat<T>(kHuge);
    for (int rank = 0; rank < num_sets_; ++rank) {
      waiting[rank] = costs_[rank];
      chance_share[rank] = Splat<T>(0.5);
    }
    Choice next = TakeCheapest(waiting);
    const Real<T> least = next.cost;
    Real<T> best = Splat<T>(kHuge);
    Mask<T> lanes = group.live();
    for (bool first = true; !None<T>(lanes); first = false) {
      const Choice now = next;
      next = TakeCheapest(waiting);
      // A set that fits and has no rival needs no better cost.
      const Mask<T> contested =
          first ? hn::And(lanes,
                          hn::Or(next.cost <= least + Splat<T>(kNoContest), group.Misfits(least)))
                : lanes;
      if (symbol_bits_ == 0 && None<T>(contested)) break;
      const Real<T> cost = now.cost - LogRatio(group, now.rank, symbol_bits_ ? lanes : contested);
      for (int rank = 0; rank < num_sets_; ++rank) {
        const Mask<T> here = now.rank == Splat<T>(rank);
        costs_[rank] = hn::IfThenElse(hn::And(contested, here), cost, costs_[rank]);
        chance_share[rank] = hn::IfThenZeroElse(hn::And(lanes, here), chance_share[rank]);
      }
      if (symbol_bits_)
        AddSymbolBits(lanes, hn::IfThenElse(contested, cost, now.cost), first, reference);
      best = hn::IfThenElse(contested, hn::Min(best, cost), best);
      lanes = hn::And(contested, next.cost <= hn::Max(least, best) + Splat<T>(kWindow));
    }
    if (decides_) Decide(group);
    if (symbol_bits_) WriteLlrs(group, reference, chance_share);
  }

 private:
  static constexpr int kMostSets = 8;
  static constexpr double kWindow = 8;  // of Gaussian cost, within which a set gets its real cost

  struct Choice {
    Real<T> cost, rank;
  };

  // In each lane. Its cost in `waiting` becomes kHuge.
  HWY_INLINE Choice TakeCheapest(Real<T>* waiting) const {
    Choice cheapest{waiting[0], Splat<T>(0)};
    for (int rank = 1; rank < num_sets_; ++rank) {
      cheapest.rank = hn::IfThenElse(waiting[rank] < cheapest.cost, Splat<T>(rank), cheapest.rank);
      cheapest.cost = hn::Min(cheapest.cost, waiting[rank]);
    }
    for (int rank = 0; rank < num_sets_; ++rank) {
      waiting[rank] =
          hn::IfThenElse(cheapest.rank == Splat<T>(rank), Splat<T>(kHuge), waiting[rank]);
    }
    return cheapest;
  }

  HWY_INLINE Real<T> LogRatio(SlotGroup<T>& group, Real<T> ranks, Mask<T> lanes) {
    const View<T> slots = group.System();
    for (int rank = 0; rank < num_sets_; ++rank) {
      const Mask<T> takers = hn::And(lanes, ranks == Splat<T>(rank));
      if (!None<T>(takers)) system_.Take(slots, scheme_.codebook.member(rank), takers);
    }
    system_.Factor(lanes, Factoring::kSorted);
    return sums_.LogRatio(lanes, kAmongFew);
  }

  // masses_ are likelihoods over that of the cost `reference`, the least so far.
  HWY_INLINE void AddSymbolBits(Mask<T> lanes, Real<T> cost, bool first, Real<T>& reference) {
    const Real<T> before = reference, *probabilities = sums_.probabilities();
    reference = hn::IfThenElse(lanes, hn::Min(before, cost), before);
    const Real<T> keep = RoughExp<T>(reference - before), weight = RoughExp<T>(reference - cost);
    Real<T>* masses = masses_.data();
    const size_t count = 2 * symbol_bits_;
    if (first)
      return void(std::memcpy(static_cast<void*>(masses), probabilities, count * sizeof(*masses)));
    RCSM_UNROLL_BY_4
    for (size_t i = 0; i < count; ++i) {
      masses[i] =
          hn::IfThenElse(lanes, hn::MulAdd(weight, probabilities[i], keep * masses[i]), masses[i]);
    }
  }

  void Decide(const SlotGroup<T>& group) {
    LeastCost<T> search = LeastCost<T>::Start();
    for (int l = 0; l < scheme_.num_tx; ++l) outputs_[l] = Splat<T>(kHuge);
    for (int rank = 0; rank < num_sets_; ++rank) {
      search.Offer(costs_[rank]);
      const int32_t* set = scheme_.codebook.member(rank);
      for (int k = 0; k < scheme_.num_active; ++k)
        outputs_[set[k]] = hn::Min(outputs_[set[k]], costs_[rank]);
    }
    search.Decide(job_, group, outputs_.data());
  }

  // The sets that were not summed give an even chance to the symbol bits.
  void WriteLlrs(const SlotGroup<T>& group, Real<T> reference, const Real<T>* chance_share) {
    Real<T> weights[kMostSets], chance = Splat<T>(std::exp(-kMaxLlr));
    for (int rank = 0; rank < num_sets_; ++rank) {
      weights[rank] = RoughExp<T>(reference - costs_[rank]);
      chance = hn::MulAdd(chance_share[rank], weights[rank], chance);
    }
    for (int bit = 0; bit < index_bits_; ++bit) {
      Real<T> masses[2] = {Splat<T>(std::exp(-kMaxLlr)), Splat<T>(std::exp(-kMaxLlr))};
      for (int rank = 0; rank < num_sets_; ++rank) {
        Real<T>& mass = masses[labels_[rank] >> (index_bits_ - 1 - bit) & 1];
        mass = mass + weights[rank];
      }
      outputs_[bit] = Llr<T>(masses[0], masses[1]);
    }
    Real<T>* llrs = &outputs_[index_bits_];
    const Real<T>* masses = masses_.data();
    for (size_t bit = 0, count = symbol_bits_; bit < count; ++bit) {
      llrs[bit] = Llr<T>(masses[2 * bit] + chance, masses[2 * bit + 1] + chance);
    }
    WriteRows(group, outputs_.data(), index_bits_ + symbol_bits_, job_.results.llrs);
  }

  const Job& job_;
  const Scheme& scheme_;
  const int num_sets_, index_bits_;
  const size_t symbol_bits_;  // 0 without soft bits
  const bool decides_;
  int labels_[kMostSets];
  GaussianMl<T> pricing_;
  SetSystem<T> system_;
  SymbolSums<T> sums_;
  Buffer<Real<T>> costs_, waiting_, chance_share_, masses_, outputs_;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
