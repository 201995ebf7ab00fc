// A detector's own soft bits, from the set that it chose and its runners-up. Scores
// have no known scale, so likelihoods weigh these sets, but they never overrule the detector.
#if defined(RCSM_RIVALS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_RIVALS_INL_H_
#undef RCSM_RIVALS_INL_H_
#else
#define RCSM_RIVALS_INL_H_
#endif

#include "modem/rescoring-inl.h"
#include "modem/soft_bits-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

template <class T>
class Rivals : public Stage<T> {
 public:
  explicit Rivals(const Job& job)
      : job_(job),
        scheme_(job.scheme),
        rescoring_(job, lists_),
        soft_bits_(job, lists_),
        most_residual_(NoiseResidual(1.0 * job.batch.num_rx * scheme_.slot_length, kDeviations)),
        set_(scheme_.num_active) {}

  void Run(SlotGroup<T>& group) override {
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (!group.IsLive(lane)) continue;
      const size_t slot = group.slot(lane);
      const int32_t* chosen = job_.results.active + slot * scheme_.num_active;
      ListNeighbours(chosen, job_.results.activity + slot * scheme_.num_tx);
      Keep(nearby_.CostAt(kRunnersUp, order_), lists_[lane]);
      rescoring_.Queue(lane);
    }
    rescoring_.Run(group, true);
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (!group.IsLive(lane)) continue;
      std::swap(nearby_, lists_[lane]);
      Keep(nearby_.costs[nearby_.Best()] + kWindow, lists_[lane]);
      rescoring_.Queue(lane);
    }
    rescoring_.Run(group);
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (group.IsLive(lane)) Defer(group.energy(lane), lists_[lane]);
    }
    soft_bits_.Run(group);
  }

 private:
  static constexpr size_t kRunnersUp = 16;  // and all that tie with the last of them
  static constexpr double kWindow = 12;     // of Gaussian cost, within which a rival is rescored
  // Weights, where the chosen set's is 1. All rivals together stay below that, so that no index bit
  // changes its sign. What they would have beyond it counts as an even chance.
  static constexpr double kMostForRivals = 0.9, kMostForChance = 1000;
  // A residual this far above the noise's hints at a set that is not among the rivals. It may as
  // well be a wrong noise_var, so it only lowers the LLRs to about ±2.
  static constexpr double kDeviations = 3, kMostForBadFit = 0.3;

  // Fills nearby_ with the chosen set, then the others that it could be taken for: a short
  // codebook's, or else those that differ in one antenna. The cost is the score that each gives up.
  void ListNeighbours(const int32_t* chosen, const float* scores) {
    const Codebook& codebook = scheme_.codebook;
    const int size = scheme_.num_active;
    const auto add = [&](const int32_t* set) {
      double cost = 0;
      for (int k = 0; k < size; ++k) cost += double{scores[chosen[k]]} - scores[set[k]];
      std::copy_n(set, size, nearby_.Add(cost));
    };
    nearby_.Clear(size);
    std::copy_n(chosen, size, nearby_.Add(0));
    if (codebook.is_list() || codebook.size() <= kRunnersUp) {
      for (uint64_t rank = 0; rank < codebook.size(); ++rank) {
        codebook.Advance(rank, set_.data());
        if (!std::equal(set_.begin(), set_.end(), chosen)) add(set_.data());
      }
      return;
    }
    codebook.ForEachSwap(chosen, add);
  }

  // Copies from nearby_ the chosen set, and the others that cost at most `limit`.
  void Keep(double limit, Candidates& kept) const {
    kept.Clear(scheme_.num_active);
    kept.unlisted_cost = kHuge;
    for (size_t index = 0; index < nearby_.size(); ++index) {
      const double cost = nearby_.costs[index];
      if (index == 0 || cost <= limit) {
        std::copy_n(nearby_.set(index), scheme_.num_active, kept.Add(cost));
      } else {
        kept.unlisted_cost = std::min(kept.unlisted_cost, cost);
      }
    }
  }

  // Holds the rivals' weights below the chosen set's.
  void Defer(double energy, Candidates& found) const {
    const auto weight = [](double log_weight) {
      return std::exp(std::clamp(log_weight, -80.0, 80.0));
    };
    const double chosen = found.costs[0];
    double rivals = 0;
    for (size_t index = 1; index < found.size(); ++index) {
      rivals += weight(chosen - found.costs[index]);
    }
    const double lowered = rivals > kMostForRivals ? std::log(rivals / kMostForRivals) : 0;
    for (size_t index = 1; index < found.size(); ++index) {
      found.costs[index] = std::max(found.costs[index], chosen - 80) + lowered;
    }
    double chance = std::max(rivals - kMostForRivals, 0.0) + weight(chosen - found.unlisted_cost);
    if (scheme_.codebook.size() > kRunnersUp) {
      chance += std::min(weight(energy + found.residuals[0] - most_residual_), kMostForBadFit);
    }
    found.unlisted_cost = chosen - std::log(std::min(chance, kMostForChance));
  }

  const Job& job_;
  const Scheme& scheme_;
  Lists<T> lists_;
  Rescoring<T> rescoring_;
  SoftBits<T> soft_bits_;
  const double most_residual_;
  Candidates nearby_;
  std::vector<double> order_;
  std::vector<int32_t> set_;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
