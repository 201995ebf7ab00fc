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

// Symbols `first` to `first + count` as (antennas, count, used), in the order of format.tones. The
// receiver takes 1 + drift samples for each that was sent. Samples beyond the streams count as 0.
Samples ReadSymbols(const Format& format, const Streams& streams,
                    const std::vector<AntennaSync>& syncs, double drift, size_t first,
                    size_t count);

// A training block, (antennas, training_length, used) within rows of `stride`, to the channel that
// each symbol shows: (antennas, repeats, L, data) within rows of `out_stride`. Symbol t is
// turned back by phases[t] cycles.
void SeparateTraining(const Format& format, const Layout& layout, const Complex* symbols,
                      size_t antennas, size_t stride, const double* phases, Complex* out,
                      size_t out_stride);

}  // namespace rcsm::ofdm
