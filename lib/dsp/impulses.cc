#include "dsp/impulses.h"

#include <array>

#include "dsp/vectors.h"

namespace rcsm::dsp {
namespace {

// Over the loudest antenna in the groups two before and two after: the group's energy, and the
// sample's power. A Gaussian sample gets there once in 10^6.
constexpr float kGroupRise = 2.5f, kSampleRise = 20.f / kImpulseGroup;
// An antenna may hear one slot and not its neighbours, but that has more samples than these, and
// none of them stands so far above the rest.
constexpr size_t kLongest = 12;
constexpr float kOverRest = 8;

// The power that no more than kLongest samples of this group and its two neighbours exceed.
float UsualPeak(const Complex* group) {
  std::array<float, 3 * kImpulseGroup> powers;
  std::transform(group - kImpulseGroup, group + 2 * kImpulseGroup, powers.begin(), Power<float>);
  const auto place = powers.end() - kLongest - 1;
  std::nth_element(powers.begin(), place, powers.end());
  return *place;
}

}  // namespace

Impulses FindImpulses(const Streams& streams) {
  Impulses found{{}, streams.length};
  const size_t groups = streams.length / kImpulseGroup;
  Floats energies(streams.antennas * groups), loudest(groups);
  for (size_t n = 0, at = 0; n < streams.antennas; ++n) {
    for (size_t g = 0; g < groups; ++g, ++at) {
      energies[at] = Energy(streams.row(n) + g * kImpulseGroup, kImpulseGroup);
      loudest[g] = std::max(loudest[g], energies[at]);
    }
  }
  for (size_t n = 0; n < streams.antennas; ++n) {
    const Complex* row = streams.row(n);
    size_t g = 2;
    for (; g + 2 < groups; ++g) {
      const float around = std::max(loudest[g - 2], loudest[g + 2]);
      if (energies[n * groups + g] <= kGroupRise * around) continue;
      const size_t first = g * kImpulseGroup;
      const float limit = std::max(kSampleRise * around, kOverRest * UsualPeak(row + first));
      for (size_t i = first; i < first + kImpulseGroup; ++i) {
        if (Power(row[i]) > limit) found.places.emplace_back(n, i);
      }
    }
    for (size_t i = g * kImpulseGroup; i < found.settled; ++i) {
      if (Power(row[i]) > kSampleRise * loudest[i / kImpulseGroup - 2]) found.settled = i;
    }
  }
  return found;
}

}  // namespace rcsm::dsp
