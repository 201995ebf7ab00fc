// Fine timing and frequency from the known symbols of a burst's preamble, and its header's symbols.
// reference/ defines each result.
#pragma once

#include "waveforms/single_carrier/fit.h"
#include "waveforms/single_carrier/resample.h"

namespace rcsm::single_carrier {

// Rows are antennas, or the sync state's beams if it has any.
struct PreambleFit {
  Rows channel;  // (rows, 2): from the first transmit antenna and from the last
  Doubles noise;
  double timing_weight;       // 1 / variance, in symbols
  double frequency_variance;  // in radians a symbol

  double Strength(size_t row) const {
    return (Power(channel[row][0]) + Power(channel[row][1])) / noise[row];
  }

  // Whether the whole preamble has more energy there, over the noise, than chance would give.
  bool Hears(size_t row, const Format& format) const {
    return Strength(row) * format.half_symbols() >= 20;
  }
};

// Improves the sync state by Gauss–Newton steps on the sync words. Writes the header's symbols, as
// pairs of LLRs from both copies on all antennas.
PreambleFit RefineOnSyncWords(SyncState& sync, Complex* header_llrs);

// The same on the sync words and the `header`'s symbols. An antenna that does not hear them gets
// the delay of the strongest, in place of one that only chance gave it.
PreambleFit RefineOnHeader(SyncState& sync, const Complex* header);

}  // namespace rcsm::single_carrier
