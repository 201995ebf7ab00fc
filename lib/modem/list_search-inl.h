// Lists each slot's likely sets and scores them with the real constellation, searching wider while
// the best of them leaves more unexplained than noise would.
#if defined(RCSM_LIST_SEARCH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_LIST_SEARCH_INL_H_
#undef RCSM_LIST_SEARCH_INL_H_
#else
#define RCSM_LIST_SEARCH_INL_H_
#endif

#include "modem/beam_search-inl.h"
#include "modem/slot_group-inl.h"
#include "modem/symbol_tree-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

struct ListEffort {
  int beam, max_beam;
  double window;  // how far behind, in Gaussian cost, a set is still rescored
  bool weigh_unlisted;
};

// Candidate `index` of the slot in lane `lane`.
struct Task {
  int lane;
  size_t index;
};

template <class T>
class ListSearch {
 public:
  ListSearch(const Job& job, const ListEffort& effort)
      : scheme_(job.scheme),
        effort_(effort),
        max_width_(std::min<size_t>(
            effort.max_beam,
            std::max<size_t>(1, kMaxBytes / BeamSearch<T>::BytesPerNode(scheme_)))),
        samples_(1.0 * job.batch.num_rx * scheme_.slot_length),
        system_(scheme_),
        tree_(scheme_, system_, {kLeastShare, kNodesPerSymbol * scheme_.num_active}),
        set_(scheme_.num_active),
        costs_(kFewSets) {}

  void Run(SlotGroup<T>& group) {
    if (scheme_.codebook.size() <= kFewSets) return ListAll(group);
    uint32_t open = 0;
    for (int lane = 0; lane < kLanes<T>; ++lane) open |= uint32_t{group.IsLive(lane)} << lane;
    confirmations_ = {};
    for (int round = 0, width = effort_.beam; open; ++round, width *= kWidening) {
      width = std::min(width, max_width_);
      if (!beam_ || beam_->max_width() < width) beam_.reset(new BeamSearch<T>(scheme_, width));
      uint32_t was_cut = 0;
      for (int lane = 0; lane < kLanes<T>; ++lane) {
        if (open >> lane & 1) was_cut |= uint32_t{List(group, lane, round, width)} << lane;
      }
      Rescore(group);
      for (int lane = 0; lane < kLanes<T>; ++lane) {
        const bool can_grow = round == 0 || (was_cut >> lane & 1);
        if (!(open >> lane & 1)) continue;
        if (width == max_width_ || !can_grow || !IsDoubtful(group, lane, round)) open ^= 1u << lane;
      }
    }
  }

  const Candidates& candidates(int lane) const { return candidates_[lane]; }

 private:
  static constexpr uint64_t kFewSets = 32;  // up to here, pricing all in lanes beats the beam
  static constexpr double kFewSetsWindow = 20;
  static constexpr int kWidening = 4, kListPerWidth = 4, kShortestList = 32;
  static constexpr double kWindowGrowth = 2;
  static constexpr double kFirstDeviations = 1.2, kFurtherDeviations = 0.9;
  static constexpr double kLeastShare = 0.03, kNodesPerSymbol = 16;
  static constexpr size_t kMaxBytes = size_t{1} << 27;

  // Runs the beam, and queues what it finds. An earlier round's winner stays in the running.
  bool List(SlotGroup<T>& group, int lane, int round, int width) {
    Candidates& found = candidates_[lane];
    BeamLimits limits{width, std::max(kListPerWidth * width, kShortestList), effort_.window, -kHuge,
                      effort_.weigh_unlisted};
    double known_residual = 0;
    if (round > 0) {
      const size_t best = found.Best();
      std::copy_n(found.set(best), set_.size(), set_.begin());
      limits.known_cost = known_costs_[lane] = found.costs[best];
      limits.window += kWindowGrowth;
      known_residual = found.residuals[best];
    }
    const bool was_cut = beam_->Search(group.System(), lane, limits, found);
    bool has_known = round == 0;
    for (size_t index = 0; index < found.size(); ++index) {
      tasks_.push_back({lane, index});
      has_known = has_known || std::equal(set_.begin(), set_.end(), found.set(index));
    }
    if (!has_known) {
      std::copy(set_.begin(), set_.end(), found.Add(limits.known_cost));
      found.residuals.back() = known_residual;
    }
    return was_cut;
  }

  void ListAll(SlotGroup<T>& group) {
    const int num_sets = scheme_.codebook.size();
    Real<T> least = Splat<T>(kHuge);
    for (int rank = 0; rank < num_sets; ++rank) {
      scheme_.codebook.Unrank(rank, set_.data());
      system_.Take(group.System(), set_.data());
      system_.Factor(group.live());
      costs_[rank] = system_.Penalty() - system_.Fit();
      least = hn::Min(least, costs_[rank]);
    }
    const Real<T> limits = least + Splat<T>(kFewSetsWindow);
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (!group.IsLive(lane)) continue;
      Candidates& found = candidates_[lane];
      found.Clear(scheme_.num_active);
      found.unlisted_cost = kHuge;
      for (int rank = 0; rank < num_sets; ++rank) {
        const T cost = Lane<T>(costs_[rank], lane);
        if (cost <= Lane<T>(limits, lane)) {
          scheme_.codebook.Unrank(rank, found.Add(cost));
        } else {
          found.unlisted_cost = std::min<double>(found.unlisted_cost, cost);
        }
      }
      for (size_t index = 0; found.size() > 1 && index < found.size(); ++index) {
        tasks_.push_back({lane, index});
      }
    }
    Rescore(group);
  }

  // Works off the queue, with one candidate in each lane.
  void Rescore(SlotGroup<T>& group) {
    const Real<T> symbol_entropy = Splat<T>(kLn2 * scheme_.symbol_bits());
    for (size_t first = 0; first < tasks_.size(); first += kLanes<T>) {
      const int count = std::min<size_t>(kLanes<T>, tasks_.size() - first);
      const Task* tasks = &tasks_[first];
      for (int i = 0; i < count; ++i) {
        system_.Take(group.System(), tasks[i].lane, candidates_[tasks[i].lane].set(tasks[i].index),
                     i);
      }
      system_.Factor(FirstLanes<T>(count));
      const Real<T> penalty = system_.Penalty(), fit = system_.Fit();
      const Real<T> costs = penalty - fit - tree_.LogRatio(FirstLanes<T>(count));
      // For the set that was sent, a cost is the noise's energy plus what the symbols convey.
      const Real<T> residuals = hn::Max(hn::Neg(fit), costs - hn::Min(penalty, symbol_entropy));
      for (int i = 0; i < count; ++i) {
        candidates_[tasks[i].lane].costs[tasks[i].index] = Lane<T>(costs, i);
        candidates_[tasks[i].lane].residuals[tasks[i].index] = Lane<T>(residuals, i);
      }
    }
    tasks_.clear();
  }

  // Noise alone leaves a Gamma(NM) residual. Each wider search that confirms the winner raises the
  // quantile that counts as doubtful, so little work goes to slots that were only noisy.
  bool IsDoubtful(const SlotGroup<T>& group, int lane, int round) {
    const Candidates& found = candidates_[lane];
    const size_t best = found.Best();
    confirmations_[lane] += round > 0 && found.costs[best] > known_costs_[lane] - 1e-3;
    const double deviations = kFirstDeviations + kFurtherDeviations * confirmations_[lane];
    // The Wilson–Hilferty approximation: a Gamma variable's cube root is close to normal.
    const double root = 1 - 1 / (9 * samples_) + deviations / (3 * std::sqrt(samples_));
    return group.energy(lane) + found.residuals[best] > samples_ * root * root * root;
  }

  const Scheme& scheme_;
  const ListEffort effort_;
  const int max_width_;
  const double samples_;
  SetSystem<T> system_;
  SymbolTree<T, false> tree_;
  std::unique_ptr<BeamSearch<T>> beam_;
  std::array<Candidates, kLanes<T>> candidates_;
  std::array<double, kLanes<T>> known_costs_{};
  std::array<int, kLanes<T>> confirmations_{};
  std::vector<Task> tasks_;
  std::vector<int32_t> set_;
  Buffer<Real<T>> costs_;
};

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
