// Finding clicks: a few samples that are far above all those around them.
#pragma once

#include "dsp/samples.h"

namespace rcsm::dsp {

constexpr size_t kImpulseGroup = 32;  // samples that are judged together
constexpr size_t kImpulseReach = 2 * kImpulseGroup;

struct Impulses {
  std::vector<std::pair<size_t, size_t>> places;  // antenna and sample
  size_t settled;  // no later samples can show another impulse before this one
};

// The groups count from the first sample, and the first two only serve those after them.
Impulses FindImpulses(const Streams& streams);

}  // namespace rcsm::dsp
