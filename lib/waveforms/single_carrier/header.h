// Reading a burst's header. `read_header` in reference/ defines the result.
#pragma once

#include "waveforms/header_bytes.h"
#include "waveforms/single_carrier/refine.h"

namespace rcsm::single_carrier {

struct Preamble {
  PreambleFit fit;     // of the whole preamble if the header is valid, else of the sync words
  std::string packed;  // the header's bytes; empty if no CRC held
  bool swapped;        // it came with I and Q swapped
};

// Refines an acquired sync state, and decodes both copies of the header on all antennas.
Preamble ReadHeader(SyncState& sync);

}  // namespace rcsm::single_carrier
