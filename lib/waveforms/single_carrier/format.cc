#include "waveforms/single_carrier/format.h"

#include <numeric>

namespace rcsm::single_carrier {

Samples Format::Slopes(const Complex* symbols, size_t count) const {
  const size_t taps = pulse_slopes.size();
  Samples padded = Zeros(count + taps), slopes(count);
  std::copy_n(symbols, count, padded.begin() + taps / 2);
  std::vector<int32_t> offsets(taps);
  std::iota(offsets.rbegin(), offsets.rend(), 0);
  Filter(padded.data(), {offsets.data(), pulse_slopes.data(), taps}, 0, count, slopes.data());
  return slopes;
}

std::vector<int64_t> Format::PreambleTimes(size_t first, size_t count) const {
  std::vector<int64_t> times(2 * count);
  std::iota(times.begin(), times.begin() + count, first);
  std::iota(times.begin() + count, times.end(), first + half_stride);
  return times;
}

}  // namespace rcsm::single_carrier
