// Measuring a burst after its header: timing and phase along it, then the channel and the noise.
// `measure` in reference/ defines the result.
#pragma once

#include "waveforms/single_carrier/track.h"

namespace rcsm::single_carrier {

struct BurstPlan {
  Times tracking_starts, training_times, data_times;
  Training training;
};

// The vectors have one value for each antenna. payload.py describes the fields.
struct ChannelEstimate {
  Rows scaled_channel, channel, residual;
  Doubles gains, noise, guard_noise, power_db, noise_db, skew;
  std::vector<size_t> misaligned;
  double variance, snr_db, carrier_offset, drift, drift_error, weakest_transmitter;
};

// Writes the data's `vectors` (times, antennas), and leaves the sync state's timing as it was
// tracked.
ChannelEstimate Estimate(SyncState& sync, const PreambleFit& preamble, const BurstPlan& plan,
                         const Doubles& phase_noises, Complex* vectors);

}  // namespace rcsm::single_carrier
