// From a burst's samples to its slots and its channel. `estimate` in reference.py defines the
// result.
#pragma once

#include "waveforms/switched/format.h"

namespace rcsm::switched {

// The arrays of layout.py's Layout. The known slots are the preamble's, then the training slots.
struct Plan {
  size_t num_tx, chains, groups;
  Pulses preamble, training, data;
  size_t preamble_slots, known_slots, pilots, data_slots;
  const int64_t* known_starts;
  const int32_t* known_antennas;    // (known_slots, chains)
  const Complex* preamble_weights;  // (preamble_slots, chains)
  const Complex* training_symbols;  // (chains, training.length)
  const int64_t* run_ends;          // (pilots): how many data slots come before each
  const float* words;               // (2 · kSlots, kSyncSymbols)
  const uint8_t* scrambler;         // (kHeaderBits)
  const double* duty;               // (num_tx): each antenna's mean power in a sample of data

  size_t known_symbols() const {
    return preamble_slots * preamble.length + (known_slots - preamble_slots) * training.length;
  }
};

struct Estimate {
  SyncState sync;
  // Whitened, so that the noise and the error of `h` together have power 1.
  Rows y, h;  // (antennas, data symbols) and (antennas, num_tx)
  float snr;
  // On the scale of the samples.
  Rows known, channel;               // (antennas, known symbols) and (antennas, num_tx)
  Rows colouring;                    // (antennas, antennas), which takes `y` to that scale
  Doubles power_db, noise_db, skew;  // (antennas)
  bool ordinary;  // the channel is still, the noise white, and each antenna hears and is heard
};

// `header` is the kHeaderBits / 8 bytes that the preamble holds.
Estimate EstimateBurst(const Plan& plan, const Streams& streams, SyncState sync,
                       const uint8_t* header);

}  // namespace rcsm::switched
