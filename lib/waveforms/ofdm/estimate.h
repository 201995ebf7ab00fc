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
  Samples pilots;         // (symbols, antennas, pilots), whitened, with their values taken out

  // Both are for noise of power 1, and for symbols of energy 1.
  Samples slots;    // (data, rows, M, antennas)
  Samples channel;  // (data, block_channels, antennas, L)
};

BurstEstimate Estimate(const Format& format, const Layout& layout, const Streams& streams,
                       const SyncState& sync);

// The measurement's pilots with the antennas not mixed, each at a noise of power 1.
Samples PilotsByAntenna(const BurstEstimate& burst, size_t pilots);

}  // namespace rcsm::ofdm
