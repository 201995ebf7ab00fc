// The list detector: the likeliest, under the real constellation, of the sets of least cost.
#include "modem/kernel_prelude.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/list.cc"
#include <hwy/foreach_target.h>

#include "modem/list_search-inl.h"
#include "modem/stage-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

template <class T>
class List : public Stage<T> {
 public:
  explicit List(const Job& job)
      : job_(job),
        search_(job, {static_cast<int>(job.Option("beam")),
                      static_cast<int>(job.Option("max_beam")), kWindow, false}) {}

  void Run(SlotGroup<T>& group) override {
    const int num_tx = job_.scheme.num_tx, num_active = job_.scheme.num_active;
    search_.Run(group);
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (!group.IsLive(lane)) continue;
      const Candidates& found = search_.candidates(lane);
      const size_t best = found.Best();
      std::copy_n(found.set(best), num_active, job_.results.active + group.slot(lane) * num_active);
      float* activity = job_.results.activity + group.slot(lane) * num_tx;
      std::fill_n(activity, num_tx, 0.0f);
      for (size_t index = 0; index < found.size(); ++index) {
        const float likelihood =
            index == best ? 1
                          : std::exp(static_cast<float>(found.costs[best] - found.costs[index]));
        for (int k = 0; k < num_active; ++k) {
          float& entry = activity[found.set(index)[k]];
          entry = std::max(entry, likelihood);
        }
      }
    }
  }

 private:
  static constexpr double kWindow = 8;

  const Job& job_;
  ListSearch<T> search_;
};

RCSM_DEFINE_STAGE(List);

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
