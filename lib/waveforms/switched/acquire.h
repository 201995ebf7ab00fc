// From a place that looks like a preamble to its frequency, its delays and its header.
#pragma once

#include <string>

#include "waveforms/switched/format.h"

namespace rcsm::switched {

struct PreambleFormat {
  Pulses pulses;
  Floats words;                    // (2 · kSlots, kSyncSymbols) of ±1
  std::vector<uint8_t> scrambler;  // kHeaderBits
  Floats taps;                     // a low-pass filter of odd length, for the search
  size_t max_skew;                 // samples

  // The samples that the reading of `slots` slots needs before their place, and after it.
  int64_t before() const { return max_skew + taps.size(); }
  int64_t after(size_t slots) const { return slots * pulses.samples() + before(); }
};

struct Preamble {
  SyncState sync;
  // How far the sync words stand above chance: 0 is the mean, and chance never gives 1.
  float evidence = 0;
  std::string header;  // empty unless its CRC holds
  bool swapped = false;

  bool likely() const { return evidence > 0.5f; }
};

// Reads `slots` slots at about sample `position`. If that gives no header and there may be an
// interferer, it tries again with the antennas whitened.
Preamble Acquire(const PreambleFormat& format, const Streams& streams, int64_t position,
                 size_t slots, bool may_have_interferer);

}  // namespace rcsm::switched
