// From samples to the values on the subcarriers.
#pragma once

#include "waveforms/ofdm/format.h"

namespace rcsm::ofdm {

// How to read one antenna's samples.
struct AntennaSync {
  int64_t start;     // of the burst, for a path in the middle of the channel's delays
  double frequency;  // cycles a sample
  Complex dc;
  float gain;  // which gives the preamble power 1
};

// The symbols with these numbers as (antennas, numbers, used), in the order of format.tones. The
// receiver takes 1 + drift samples for each that was sent. Samples beyond the streams count as 0.
Samples ReadSymbols(const Format& format, const Streams& streams,
                    const std::vector<AntennaSync>& syncs, double drift, const Numbers& numbers);

// The channel (antennas, rounds, L, data) that the training shows in some `rows` of each antenna's
// `symbols`. Each is turned back by the cycles in its place of `phases`.
Samples SeparateTraining(const Format& format, const Layout& layout, const Samples& symbols,
                         const Numbers& rows, const Doubles& phases);

}  // namespace rcsm::ofdm
