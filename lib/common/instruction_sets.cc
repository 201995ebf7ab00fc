#include "common/instruction_sets.h"

#include <stdexcept>

#include "common/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/instruction_sets.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {
int64_t DispatchedTarget() { return HWY_TARGET; }
}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm {

HWY_EXPORT(DispatchedTarget);

namespace {
std::vector<int64_t> UsableTargets() {
  // With a single compiled target the macro is a constant, and the processor is not asked.
  std::vector<int64_t> targets;
  for (int64_t rest = HWY_SUPPORTED_TARGETS & HWY_TARGETS; rest != 0; rest &= rest - 1) {
    targets.push_back(rest & -rest);
  }
  return targets;
}

// Read at load time, because choosing a set hides the others from Highway.
const std::vector<int64_t> kTargets = UsableTargets();
}  // namespace

std::vector<std::string> InstructionSets() {
  std::vector<std::string> names;
  for (const int64_t target : kTargets) names.emplace_back(hwy::TargetName(target));
  return names;
}

std::string InstructionSet() { return hwy::TargetName(HWY_DYNAMIC_DISPATCH(DispatchedTarget)()); }

void UseInstructionSet(const std::string& name) {
  for (const int64_t target : kTargets) {
    if (name != hwy::TargetName(target)) continue;
    hwy::SetSupportedTargetsForTest(target);
    return;
  }
  throw std::invalid_argument("this processor cannot run the instruction set " + name);
}

}  // namespace rcsm
#endif
