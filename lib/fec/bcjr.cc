// The max-log BCJR decoder of the convolutional code. python/rcsm/fec/reference.py has its
// definition.
#include <algorithm>
#include <memory>

#include "fec/convolutional.h"
#include "simd/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/bcjr.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fec/levels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::fec::HWY_NAMESPACE {
namespace {

// A state is the last six input bits, the newest lowest. States i and i + 32 lead to 2i and 2i + 1.
constexpr size_t kStates = 64, kHalf = kStates / 2;
// Forward metrics are kept for a block of steps. The backward pass starts kLead steps after it,
// by when it has forgotten where it began.
constexpr size_t kBlock = 512, kLead = 96;
constexpr float kImpossible = -1e5, kTopInput = 64, kTopExtrinsic = 30;

// The two output bits, as -1/2 and 1/2, on the branches from state i to 2i and from i + 32 to
// 2i + 1. The other two branches have the opposite bits.
struct Outputs {
  alignas(64) float of[2][kHalf] = {};
  constexpr Outputs() {
    for (unsigned state = 0; state < kHalf; ++state) {
      of[0][state] = __builtin_parity(2 * state & 109) - 0.5f;
      of[1][state] = __builtin_parity(2 * state & 79) - 0.5f;
    }
  }
};
constexpr Outputs kOutputs;

struct alignas(64) Metrics {
  float of[kStates];

  void Start(float others) {
    std::fill_n(of, kStates, others);
    of[0] = 0;
  }
};

using Tag = hn::CappedTag<float, 16>;
constexpr size_t kLanes = hn::MaxLanes(Tag());

HWY_INLINE hn::Vec<Tag> Branch(const float* llrs, size_t state) {
  const Tag d;
  return hn::MulAdd(hn::Set(d, llrs[0]), hn::Load(d, kOutputs.of[0] + state),
                    hn::Set(d, llrs[1]) * hn::Load(d, kOutputs.of[1] + state));
}

// Metrics are taken relative to that of state 0, which is always possible.
HWY_INLINE void Forward(const float* llrs, const Metrics& before, Metrics& after) {
  const Tag d;
  const auto base = hn::Set(d, before.of[0]);
  for (size_t i = 0; i < kHalf; i += kLanes) {
    const auto low = hn::Load(d, before.of + i) - base,
               high = hn::Load(d, before.of + kHalf + i) - base;
    const auto branch = Branch(llrs, i);
    hn::StoreInterleaved2(hn::Max(low + branch, high - branch),
                          hn::Max(low - branch, high + branch), d, after.of + 2 * i);
  }
}

// Moves `backward` to before a step. Given the `forward` metrics there, `found` gets the
// posterior LLRs of the step's two outputs and of its input.
HWY_INLINE void Backward(const float* llrs, const Metrics* forward, Metrics& backward,
                         float* found) {
  const Tag d;
  const Metrics after = backward;
  const auto base = hn::Set(d, after.of[0]), none = hn::Set(d, 4 * kImpossible);
  hn::Vec<Tag> best[3][2] = {{none, none}, {none, none}, {none, none}};
  for (size_t i = 0; i < kHalf; i += kLanes) {
    hn::Vec<Tag> even, odd;
    hn::LoadInterleaved2(d, after.of + 2 * i, even, odd);
    const auto branch = Branch(llrs, i), plus = branch - base, minus = hn::Neg(branch) - base;
    hn::Store(hn::Max(even + plus, odd + minus), d, backward.of + i);
    hn::Store(hn::Max(even + minus, odd + plus), d, backward.of + kHalf + i);
    if (!forward) continue;
    const auto low = hn::Load(d, forward->of + i), high = hn::Load(d, forward->of + kHalf + i);
    const auto same = hn::Max(low + even, high + odd) + plus,
               opposite = hn::Max(high + even, low + odd) + minus;
    for (int output = 0; output < 2; ++output) {
      const auto is_one = hn::Load(d, kOutputs.of[output] + i) > hn::Zero(d);
      best[output][0] = hn::Max(best[output][0], hn::IfThenElse(is_one, opposite, same));
      best[output][1] = hn::Max(best[output][1], hn::IfThenElse(is_one, same, opposite));
    }
    best[2][0] = hn::Max(best[2][0], hn::Max(low + plus, high + minus) + even);
    best[2][1] = hn::Max(best[2][1], hn::Max(low + minus, high + plus) + odd);
  }
  for (int bit = 0; forward && bit < 3; ++bit)
    found[bit] = hn::GetLane(hn::MaxOfLanes(d, best[bit][1]) - hn::MaxOfLanes(d, best[bit][0]));
}

}  // namespace

void Bcjr(const float* llrs, size_t count, uint8_t* bits, float* extrinsic) {
  const size_t steps = count + kTailBits;
  const std::unique_ptr<Metrics[]> forward(new Metrics[kBlock + 1]);
  forward[0].Start(kImpossible);
  for (size_t first = 0; first < steps; first += kBlock) {
    const size_t length = std::min(kBlock, steps - first),
                 reach = std::min(kBlock + kLead, steps - first);
    float inputs[2 * (kBlock + kLead)];
    const hn::CappedTag<float, 1> one;
    for (size_t i = 0; i < 2 * reach; ++i)
      inputs[i] = hn::GetLane(Limited(one, hn::LoadU(one, llrs + 2 * first + i), kTopInput));
    for (size_t step = 0; step < length; ++step)
      Forward(inputs + 2 * step, forward[step], forward[step + 1]);
    Metrics backward;
    backward.Start(first + reach == steps ? kImpossible : 0);
    for (size_t step = reach; step-- > length;)
      Backward(inputs + 2 * step, nullptr, backward, nullptr);
    for (size_t step = length; step-- > 0;) {
      float found[3];
      Backward(inputs + 2 * step, &forward[step], backward, found);
      for (size_t i = 0; i < 2; ++i)
        extrinsic[2 * (first + step) + i] =
            std::clamp(found[i] - inputs[2 * step + i], -kTopExtrinsic, kTopExtrinsic);
      if (first + step < count) bits[first + step] = found[2] > 0;
    }
    forward[0] = forward[length];
  }
}

}  // namespace rcsm::fec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm::fec {

HWY_EXPORT(Bcjr);

void BcjrDecode(const float* llrs, size_t count, uint8_t* bits, float* extrinsic) {
  HWY_DYNAMIC_DISPATCH(Bcjr)(llrs, count, bits, extrinsic);
}

}  // namespace rcsm::fec
#endif
