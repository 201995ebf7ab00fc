// The statistics of a packet's channels from which its bitwise information is predicted.
// python/rcsm/advice/reference.py defines them.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace rcsm::theory {

constexpr size_t kStatistics = 18;

// Some sets of a codebook that uses the first `num_tx` antennas, each at `power`.
struct SetSample {
  std::vector<std::vector<uint32_t>> sets;
  size_t num_tx;
  float power;
};

struct StatisticsJob {
  const std::complex<float>* h;  // (channels, num_rx, num_tx), for noise of power 1
  size_t channels, num_rx, num_tx;
  const float* gains;  // each multiplies every power
  size_t num_gains;
  float* statistics;  // (num_gains, samples, kStatistics)
};

void ChannelStatistics(const std::vector<SetSample>& samples, const StatisticsJob& job);

}  // namespace rcsm::theory
