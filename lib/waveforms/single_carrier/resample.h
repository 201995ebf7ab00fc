// The matched filter at any instants. `resample` in reference/ defines the result.
#pragma once

#include "waveforms/single_carrier/format.h"

namespace rcsm::single_carrier {

// How to read symbols from samples. Symbol t peaks at sample delays[a] + t · step of antenna a.
struct SyncState {
  const Format* format;
  Streams streams;
  Samples dc;
  double frequency;  // cycles a sample
  Doubles delays;
  double step;
  Rows beams;  // (beams, antennas), or empty: the sums of antennas that stand in for the antennas

  bool has_beams() const { return beams.count > 0; }

  // Takes each antenna's DC to be its mean over `count` samples from `first` on.
  void MeasureDc(size_t first, size_t count);
};

struct Times {
  Times(const int64_t* at, size_t count) : at(at), count(count) {}
  Times(const std::vector<int64_t>& times) : at(times.data()), count(times.size()) {}

  const int64_t* at;  // they must not fall
  size_t count;
};

// Takes away each antenna's DC and the carrier, and filters. Samples beyond the streams count as 0.
// The sync state may change between calls.
class Resampler {
 public:
  explicit Resampler(const SyncState& sync);

  // The filter's output (antennas or beams, times), `late` symbols after each time.
  Rows Read(Times times, double late = 0);

 private:
  void ReadRun(size_t antenna, double position, double slide, size_t count, Complex* out);

  const SyncState& sync_;
  size_t stride_, pitch_;
  double frequency_ = NAN;  // of carrier_
  Samples carrier_, mixed_, phases_, filtered_;
  std::vector<int32_t> offsets_;
  std::vector<size_t> stretches_;  // where each unbroken series of a run's times begins
};

// The phasors that took the sync state's carrier away at `times`.
Samples Carrier(const SyncState& sync, Times times);

}  // namespace rcsm::single_carrier
