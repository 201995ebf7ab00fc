// From a sync state and a burst's samples to what a detector needs.
#pragma once

#include "waveforms/ofdm/channel.h"
#include "waveforms/ofdm/timing.h"

namespace rcsm::ofdm {

struct BurstEstimate {
  SyncState sync;  // refined
  Timing timing;
  ChannelEstimate fit;
  double noise_rise;      // the noise in the training over that in the reference symbols
  double phase_variance;  // cycles² a symbol
  Samples pilots;         // (antennas, symbols, pilots), whitened, with their values taken out

  Samples channel;  // (data, block_channels, antennas, L), for the slots and symbols of energy 1
};

// Writes the `slots`, (data, rows, M, antennas), with noise of power 1.
BurstEstimate Estimate(const Format& format, const Layout& layout, const Streams& streams,
                       const SyncState& sync, Complex* slots);

}  // namespace rcsm::ofdm
