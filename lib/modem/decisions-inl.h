// Turns scores and costs in lanes into each slot's active set and activity.
#if defined(RCSM_DECISIONS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_DECISIONS_INL_H_
#undef RCSM_DECISIONS_INL_H_
#else
#define RCSM_DECISIONS_INL_H_
#endif

#include "modem/stage-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// WriteRows for a full group, if whole vectors can do it.
HWY_INLINE bool WriteAllRows(const Real<float>* values, int count, float* out) {
  constexpr int kCount = kLanes<float>;
  const Tag<float> tag;
  if (count == 1) return hn::StoreU(values[0], tag, out), true;
  if (count == 2) return hn::StoreInterleaved2(values[0], values[1], tag, out), true;
  if (count == 4)
    return hn::StoreInterleaved4(values[0], values[1], values[2], values[3], tag, out), true;
  if (count < kCount) return false;
  for (int done = 0; done < count; done += kCount) {
    const int start = std::min(done, count - kCount);
    const float* sources[kCount];
    Real<float> rows[kCount];
    RCSM_UNROLL
    for (int i = 0; i < kCount; ++i)
      sources[i] = reinterpret_cast<const float*>(values + start + i);
    TransposeSquare<float>(sources, 0, rows);
    RCSM_UNROLL
    for (int lane = 0; lane < kCount; ++lane)
      hn::StoreU(rows[lane], tag, out + lane * count + start);
  }
  return true;
}

// Row `slot` of `out` (slots, count) takes that slot's lane of values[0 … count).
template <class T>
void WriteRows(const SlotGroup<T>& group, const Real<T>* values, int count, float* out) {
  out += group.slot(0) * count;
  if constexpr (sizeof(T) == sizeof(float)) {
    if (group.live_bits() == SlotGroup<T>::kAllLanes && WriteAllRows(values, count, out)) return;
  }
  const uint32_t live = group.live_bits();
  for (int i = 0; i < count; ++i) {
    RCSM_UNROLL
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (!(live >> lane & 1)) continue;
      const T value = Lane<T>(values[i], lane);
      out[lane * count + i] = sizeof(T) == sizeof(float) ? value : ToOutput(value);
    }
  }
}

// Chooses the codebook's set with the greatest sum of scores; the lower antenna wins a tie.
template <class T>
class TopScores {
 public:
  explicit TopScores(const Job& job)
      : job_(job),
        remaining_(job.scheme.num_tx),
        chosen_(job.scheme.num_active),
        slot_scores_(job.scheme.num_tx) {}

  // The scores, which must not be negative, are the activity too.
  void Decide(const SlotGroup<T>& group, const Real<T>* scores) {
    const int num_tx = job_.scheme.num_tx, num_active = job_.scheme.num_active;
    WriteRows(group, scores, num_tx, job_.results.activity);
    ChooseGreatest(scores);
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (!group.IsLive(lane)) continue;
      int32_t* set = job_.results.active + group.slot(lane) * num_active;
      for (int k = 0; k < num_active; ++k) set[k] = Lane<T>(chosen_[k], lane);
      if (job_.scheme.codebook.Contains(set)) continue;
      for (int l = 0; l < num_tx; ++l) slot_scores_[l] = Lane<T>(scores[l], lane);
      job_.scheme.codebook.BestMember(slot_scores_.data(), set);
    }
  }

 private:
  // Leaves the K best antennas in chosen_, ascending.
  void ChooseGreatest(const Real<T>* scores) {
    const int num_tx = job_.scheme.num_tx;
    for (int l = 0; l < num_tx; ++l) {
      remaining_[l] = hn::IfThenElseZero(scores[l] > Splat<T>(0), scores[l]);  // NaN too
    }
    Real<T> previous = Splat<T>(-1);
    for (int k = 0; k < job_.scheme.num_active; ++k) {
      Real<T> best = Splat<T>(-1), winner = Splat<T>(0), antenna = Splat<T>(0);
      for (int l = 0; l < num_tx; ++l, antenna = antenna + Splat<T>(1)) {
        remaining_[l] = hn::IfThenElse(antenna == previous, Splat<T>(-1), remaining_[l]);
        winner = hn::IfThenElse(remaining_[l] > best, antenna, winner);
        best = hn::Max(best, remaining_[l]);
      }
      previous = winner;
      for (int place = 0; place < k; ++place) {
        const Real<T> lower = hn::Min(chosen_[place], winner);
        winner = hn::Max(chosen_[place], winner);
        chosen_[place] = lower;
      }
      chosen_[k] = winner;
    }
  }

  const Job& job_;
  Buffer<Real<T>> remaining_, chosen_;
  std::vector<double> slot_scores_;
};

// The state of a search that is offered every set's cost in order of rank.
template <class T>
struct LeastCost {
  using Ranks = hn::RebindToSigned<Tag<T>>;

  static HWY_INLINE LeastCost Start() {
    return {Splat<T>(kHuge), hn::Zero(Ranks()), hn::Zero(Ranks())};
  }

  HWY_INLINE void Offer(Real<T> candidate) {
    rank = hn::IfThenElse(hn::RebindMask(Ranks(), candidate < cost), next_rank, rank);
    cost = hn::Min(cost, candidate);
    next_rank = next_rank + hn::Set(Ranks(), 1);
  }

  // `cost_with` is the least cost of a set that holds each antenna. It becomes the activity: that
  // set's likelihood relative to the winner's.
  void Decide(const Job& job, const SlotGroup<T>& group, Real<T>* cost_with) const {
    for (int l = 0; l < job.scheme.num_tx; ++l) cost_with[l] = Exp<T>(cost - cost_with[l]);
    WriteRows(group, cost_with, job.scheme.num_tx, job.results.activity);
    hwy::MakeSigned<T> ranks[kLanes<T>];
    hn::StoreU(rank, Ranks(), ranks);
    if (job.scheme.num_active == 2 && group.live_bits() == SlotGroup<T>::kAllLanes) {
      const int32_t* pairs = job.scheme.codebook.member(0);
      int32_t* active = job.results.active + 2 * group.slot(0);
      RCSM_UNROLL
      for (int lane = 0; lane < kLanes<T>; ++lane)
        std::memcpy(active + 2 * lane, pairs + 2 * ranks[lane], 2 * sizeof(*pairs));
      return;
    }
    RCSM_UNROLL
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (!group.IsLive(lane)) continue;
      job.scheme.codebook.Unrank(ranks[lane],
                                 job.results.active + group.slot(lane) * job.scheme.num_active);
    }
  }

  Real<T> cost;
  hn::Vec<Ranks> rank, next_rank;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
