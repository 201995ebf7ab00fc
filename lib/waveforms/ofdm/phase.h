// Following the carrier's phase from symbol to symbol, by the pilots.
#pragma once

#include "waveforms/ofdm/format.h"

namespace rcsm::ofdm {

struct PhaseTrack {
  Doubles phases;   // cycles, one for each symbol
  double variance;  // of what changes from symbol to symbol beyond a steady turn, in cycles²
};

// `pilots` is (symbols, size), with the pilots' values taken out, and whitened. Their channel is
// not known and may move slowly, so the phases are right but for a slow drift.
PhaseTrack TrackPhase(Samples pilots, size_t size);

}  // namespace rcsm::ofdm
