// The core's multiply-add peak, as the yardstick for the kernels' speed.
#include <chrono>

#include "modem/kernel_prelude.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/peak.cc"
#include <hwy/foreach_target.h>

#include "modem/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

// Runs independent chains of multiply-adds, enough to fill the pipelines. Returns how many.
double MultiplyAdd(int rounds, float* result) {
  constexpr int kChains = 12;
  const Real<float> factor = Splat<float>(*result), offset = Splat<float>(1);
  Real<float> chains[kChains];
  for (int i = 0; i < kChains; ++i) chains[i] = Splat<float>(i);
  for (int round = 0; round < rounds; ++round) {
    RCSM_UNROLL
    for (Real<float>& chain : chains) chain = hn::MulAdd(chain, factor, offset);
  }
  for (const Real<float>& chain : chains) *result += hn::GetLane(chain);
  return 1.0 * rounds * kChains * kLanes<float>;
}

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm {

HWY_EXPORT(MultiplyAdd);

double MeasureMultiplyAddPeak() {
  float result = 0.5f;
  const auto start = std::chrono::steady_clock::now();
  const double count = HWY_DYNAMIC_DISPATCH(MultiplyAdd)(5'000'000, &result);
  return count / std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace rcsm
#endif
