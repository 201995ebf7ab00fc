// Detection with priors: the likeliest set, and each bit's LLR without its own prior.
#if defined(RCSM_EXTRINSIC_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_EXTRINSIC_INL_H_
#undef RCSM_EXTRINSIC_INL_H_
#else
#define RCSM_EXTRINSIC_INL_H_
#endif

#include "modem/layered_search-inl.h"
#include "modem/priors-inl.h"
#include "modem/set_pool-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// A small scheme is summed exactly. In a larger one, each set of the pool is priced with Gaussian
// symbols that have the priors' moments, and the likeliest are then summed. All weights are log2.
template <class T>
class Extrinsic : public Stage<T> {
 public:
  explicit Extrinsic(const Job& job)
      : job_(job),
        scheme_(job.scheme),
        index_bits_(scheme_.codebook.index_bits()),
        num_symbols_(scheme_.slot_length * scheme_.num_active),
        is_exact_(IsSmall(job)),
        priors_(job),
        num_values_(priors_.parts().size()),
        pool_(job, is_exact_ || scheme_.codebook.size() <= SetPool<T>::kMostWhole),
        sums_(NewLayeredSums<T>(job, is_exact_)),
        entries_(pool_.capacity()),
        given_set_(num_symbols_ * num_values_),
        values_(num_symbols_ * num_values_),
        sides_(2 * index_bits_),
        outputs_(std::max<size_t>(scheme_.bits_per_slot(), scheme_.num_tx)),
        set_(scheme_.num_active) {}

  void Run(SlotGroup<T>& group) override {
    priors_.Load(group);
    pool_.Fill(group);
    for (int i = 0; i < num_symbols_ * num_values_; ++i) values_[i] = Splat<T>(-kHuge);
    Price(group, 0);
    if (!is_exact_) SumLikeliest(group);
    for (const auto add : {&SetPool<T>::AddSwaps, &SetPool<T>::AddFlips}) {
      if (pool_.is_whole()) break;
      const int priced = pool_.size();
      (pool_.*add)(Likeliest(false).entry, group.live_bits());
      Price(group, priced);
      SumLikeliest(group);
    }
    Decide(group);
    FindIndexLlrs();
    FindSymbolLlrs(is_exact_ ? Splat<T>(-kHuge) : Unsummed());
    WriteRows(group, outputs_.data(), scheme_.bits_per_slot(), job_.results.llrs);
  }

 private:
  using Math = Base2<T, true>;

  // Up to this many sets are summed at a time, while they are within 2^kWindow of the best.
  static constexpr int kMostSummed = 24;
  static constexpr double kWindow = 11;

  // The sets that the search never saw count for more once priors rule out some that it did.
  static constexpr double kUnseen = 1;

  struct Entry {
    Real<T> prior, likelihood;
    Real<T> waiting;  // the weight that it promises, until the set is summed
  };

  struct Best {
    Real<T> weight, entry;
  };

  // Of the sets on one side of an index bit, without that bit's prior.
  struct Side {
    Real<T> weight, prior_share;
  };

  // The exact detectors take the time for larger schemes than `list` does.
  static bool IsSmall(const Job& job) {
    const Scheme& scheme = job.scheme;
    const double paths = 1.0 * scheme.codebook.size() * scheme.slot_length * scheme.num_active *
                         std::pow(scheme.points.size(), scheme.num_active - 1);
    if (job.plan.kernel != "list") return paths <= 1 << 20 && scheme.codebook.size() <= 1 << 16;
    return scheme.bits_per_slot() <= 12 || paths <= 1024;
  }

  void Price(SlotGroup<T>& group, int first) {
    for (int entry = first; entry < pool_.size(); ++entry) {
      Real<T> prior = hn::IfThenZeroElse(pool_.Filled(entry), Splat<T>(-kHuge)),
              likelihood = Splat<T>(0);
      for (int bit = 0; bit < index_bits_; ++bit)
        prior = prior + priors_.OfBit(bit, pool_.IsOne(entry, bit));
      job_.watch->Spend(int64_t{num_symbols_} *
                        (scheme_.num_active * scheme_.num_active + num_values_));
      pool_.Take(group, entry, sums_->system());
      if (is_exact_) likelihood = SumSymbols(group.live(), prior);
      for (int m = 0; !is_exact_ && m < scheme_.slot_length; ++m) {
        const SymbolPriors<T> priors = priors_.OfVector(m);
        likelihood = likelihood + sums_->Gaussian(m, &priors);
      }
      entries_[entry] = {prior, likelihood, prior + hn::Max(likelihood, pool_.Listed(entry))};
    }
  }

  HWY_INLINE Best Likeliest(bool waiting) const {
    Best best{Splat<T>(-kHuge / 2), Splat<T>(0)};
    for (int entry = 0; entry < pool_.size(); ++entry) {
      const Entry& one = entries_[entry];
      const Real<T> weight = waiting ? one.waiting : one.prior + one.likelihood;
      best = {hn::Max(best.weight, weight),
              hn::IfThenElse(weight > best.weight, Splat<T>(entry), best.entry)};
    }
    return best;
  }

  void SumLikeliest(SlotGroup<T>& group) {
    Real<T> greatest = Splat<T>(-kHuge / 4);
    for (int entry = 0; entry < pool_.size(); ++entry) {
      const Entry& one = entries_[entry];
      greatest = hn::IfThenElse(one.waiting > Splat<T>(-kHuge), greatest,
                                hn::Max(greatest, one.prior + one.likelihood));
    }
    for (int count = 0; count < kMostSummed; ++count) {
      const Best next = Likeliest(true);
      const Mask<T> lanes = hn::And(group.live(), next.weight > greatest - Splat<T>(kWindow));
      if (None<T>(lanes)) break;
      Real<T> prior = Splat<T>(0);
      for (int lane = 0; lane < kLanes<T>; ++lane)
        Lane<T>(prior, lane) = Lane<T>(entries_[Lane<T>(next.entry, lane)].prior, lane);
      pool_.Take(group, next.entry, sums_->system());
      const Real<T> likelihood = SumSymbols(lanes, prior);
      greatest = hn::IfThenElse(lanes, hn::Max(greatest, prior + likelihood), greatest);
      for (uint32_t left = LaneBits<T>(lanes); left; left &= left - 1) {
        const int lane = __builtin_ctz(left);
        Entry& entry = entries_[Lane<T>(next.entry, lane)];
        Lane<T>(entry.likelihood, lane) = Lane<T>(likelihood, lane);
        Lane<T>(entry.waiting, lane) = -kHuge;
      }
    }
  }

  // Returns the likelihood of the set that sums_ holds, and adds its share to values_.
  Real<T> SumSymbols(Mask<T> lanes, Real<T> prior) {
    const int size = scheme_.num_active, num_values = num_values_;
    Real<T> likelihood = Splat<T>(0), *given = given_set_.data();
    for (int m = 0; m < scheme_.slot_length; ++m) {
      const SymbolPriors<T> priors = priors_.OfVector(m);
      // Each symbol's sum is an estimate of the vector's likelihood, and one may miss the best
      // path.
      Real<T> greatest = Splat<T>(-kHuge);
      for (int k = 0; k < size; ++k, given += num_values) {
        const Real<T> total = sums_->Sum(m, k, &priors, lanes, given);
        for (int i = 0; i < num_values; ++i) given[i] = given[i] - total;
        greatest = hn::Max(greatest, total);
      }
      likelihood = likelihood + greatest;
    }
    const Real<T> weight = prior + likelihood;
    for (int i = 0; i < num_symbols_ * num_values; ++i)
      values_[i] = hn::IfThenElse(lanes, Math::Add(values_[i], weight + given_set_[i]), values_[i]);
    return likelihood;
  }

  // The weight of the sets outside the pool, if those inside have this share of the prior.
  HWY_INLINE Real<T> Outside(Real<T> prior_share) const {
    const Real<T> rest = Splat<T>(1) - prior_share;
    return hn::IfThenElse(rest > Splat<T>(1e-3),
                          pool_.Unlisted() + Math::Log2(rest) - Splat<T>(index_bits_ - kUnseen),
                          Splat<T>(-kHuge));
  }

  // The weight of the sets that say nothing about the symbols.
  Real<T> Unsummed() const {
    Real<T> sum = Splat<T>(-kHuge), share = Splat<T>(0);
    for (int entry = 0; entry < pool_.size(); ++entry) {
      const Entry& one = entries_[entry];
      sum = Math::Add(sum, hn::Min(one.waiting, one.prior + one.likelihood));
      share = share + RoughExp2<T>(one.prior);
    }
    return pool_.is_whole() ? sum : Math::Add(sum, Outside(share));
  }

  void Decide(const SlotGroup<T>& group) {
    constexpr double kNegligible = -40;
    const int size = scheme_.num_active;
    const Best best = Likeliest(false);
    for (int l = 0; l < scheme_.num_tx; ++l) outputs_[l] = Splat<T>(0);
    for (int entry = 0; entry < pool_.size(); ++entry) {
      const Real<T> lag = entries_[entry].prior + entries_[entry].likelihood - best.weight;
      const Mask<T> near = lag > Splat<T>(kNegligible);
      const Real<T> share = hn::IfThenElseZero(near, RoughExp2<T>(hn::Min(lag, Splat<T>(0))));
      if (pool_.is_whole()) pool_.FindSet(entry, 0, set_.data());
      for (int k = 0; pool_.is_whole() && k < size; ++k)
        outputs_[set_[k]] = hn::Max(outputs_[set_[k]], share);
      for (uint32_t left = pool_.is_whole() ? 0 : LaneBits<T>(near); left; left &= left - 1) {
        const int lane = __builtin_ctz(left);
        pool_.FindSet(entry, lane, set_.data());
        for (const int l : set_)
          Lane<T>(outputs_[l], lane) = std::max(Lane<T>(outputs_[l], lane), Lane<T>(share, lane));
      }
    }
    WriteRows(group, outputs_.data(), scheme_.num_tx, job_.results.activity);
    for (uint32_t left = group.live_bits(); left; left &= left - 1) {
      const int lane = __builtin_ctz(left);
      pool_.FindSet(Lane<T>(best.entry, lane), lane, job_.results.active + group.slot(lane) * size);
    }
  }

  static HWY_INLINE Real<T> Ratio(Real<T> at_0, Real<T> at_1) {
    return hn::Min(hn::Max((at_1 - at_0) * Splat<T>(kLn2), Splat<T>(-kMaxLlr)), Splat<T>(kMaxLlr));
  }

  void FindIndexLlrs() {
    const int bits = index_bits_;
    for (int i = 0; i < 2 * bits; ++i) sides_[i] = {Splat<T>(-kHuge), Splat<T>(0)};
    for (int entry = 0; entry < pool_.size(); ++entry) {
      // The other bits' priors are summed from both ends, as a known bit's cannot be taken off.
      Mask<T> is_one[64];
      Real<T> earlier[64], sum = hn::IfThenZeroElse(pool_.Filled(entry), Splat<T>(-kHuge));
      for (int bit = 0; bit < bits; ++bit) {
        earlier[bit] = sum;
        sum = sum + priors_.OfBit(bit, is_one[bit] = pool_.IsOne(entry, bit));
      }
      Real<T> later = Splat<T>(0);
      for (int bit = bits - 1; bit >= 0; --bit) {
        const Real<T> prior = earlier[bit] + later;
        Side &zero = sides_[2 * bit], &one = sides_[2 * bit + 1];
        const Real<T> weight = Math::Add(hn::IfThenElse(is_one[bit], one.weight, zero.weight),
                                         prior + entries_[entry].likelihood);
        zero.weight = hn::IfThenElse(is_one[bit], zero.weight, weight);
        one.weight = hn::IfThenElse(is_one[bit], weight, one.weight);
        later = later + priors_.OfBit(bit, is_one[bit]);
        if (pool_.is_whole()) continue;
        zero.prior_share = zero.prior_share + hn::IfThenZeroElse(is_one[bit], RoughExp2<T>(prior));
        one.prior_share = one.prior_share + hn::IfThenElseZero(is_one[bit], RoughExp2<T>(prior));
      }
    }
    for (int i = 0; !pool_.is_whole() && i < 2 * bits; ++i)
      sides_[i].weight = Math::Add(sides_[i].weight, Outside(sides_[i].prior_share));
    for (int bit = 0; bit < bits; ++bit)
      outputs_[bit] = Ratio(sides_[2 * bit].weight, sides_[2 * bit + 1].weight);
  }

  void FindSymbolLlrs(Real<T> even_chance) {
    const SymbolParts& parts = priors_.parts();
    for (int symbol = 0; symbol < num_symbols_; ++symbol) {
      for (int part = 0; part < 2; ++part) {
        for (const int bit : parts.bits[part]) {
          Real<T> sides[2] = {even_chance, even_chance};
          for (int place = parts.first[part]; place < parts.first[part + 1]; ++place) {
            Real<T>& side = sides[parts.Bit(place, bit)];
            side = Math::Add(side, values_[symbol * num_values_ + place] +
                                       priors_.OfValue(symbol, part, place, bit));
          }
          outputs_[index_bits_ + symbol * scheme_.bits_per_symbol + bit] =
              Ratio(sides[0], sides[1]);
        }
      }
    }
  }

  const Job& job_;
  const Scheme& scheme_;
  const int index_bits_, num_symbols_;
  const bool is_exact_;
  Priors<T> priors_;
  const int num_values_;
  SetPool<T> pool_;
  const std::unique_ptr<LayeredSums<T>> sums_;
  Buffer<Entry> entries_;
  // The weight of each value of each symbol: under one set, and summed over the sets.
  Buffer<Real<T>> given_set_, values_;
  Buffer<Side> sides_;
  Buffer<Real<T>> outputs_;
  std::vector<int32_t> set_;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
