// The channel and the noise, from a burst's training blocks.
#pragma once

#include "waveforms/ofdm/format.h"
#include "dsp/whiten.h"

namespace rcsm::ofdm {

// Responses are whitened, and are those of one antenna that sends with the whole power.
struct ChannelEstimate {
  Whitener whitener;
  Doubles phases;         // cycles by which each block is turned against the first
  size_t block_channels;  // 1 for a channel that stands still, and otherwise one for each block
  Samples channel;        // (antennas, block_channels, L, data)
  Samples training;       // (antennas, blocks, repeats, L, data): as measured, less `phases`
  Floats noise;           // on each data subcarrier, the estimate's error included
  float error;            // the estimate's variance
  float motion;           // the change from block to block, as a share of the channel's power
};

// `training` is (antennas, blocks, repeats, L, data), not whitened.
ChannelEstimate EstimateChannel(const Format& format, const Layout& layout, size_t antennas,
                                const Samples& training);

}  // namespace rcsm::ofdm
