// The burst of docs/switched-format.md. Python makes the tables, and these only point to them.
#pragma once

#include "dsp/samples.h"

namespace rcsm::switched {

using dsp::Complex, dsp::Doubles, dsp::Floats, dsp::Rows, dsp::Samples, dsp::Streams;

// One copy of the preamble is kSlots slots, each with a part of the header between two sync words.
constexpr size_t kSlots = 4, kWordSymbols = 8, kPartSymbols = 28, kHeaderBits = 104;
constexpr size_t kSyncSymbols = 2 * kWordSymbols, kSlotSymbols = kSyncSymbols + kPartSymbols;
constexpr size_t kSlotPeriod = kSlotSymbols + 1;

// Where in its slot a sync symbol is.
constexpr size_t SyncPlace(size_t symbol) {
  return symbol + (symbol >= kWordSymbols) * kPartSymbols;
}

// The time of a sync symbol, counted over all the slots.
constexpr size_t SyncTime(size_t symbol) {
  return symbol / kSyncSymbols * kSlotPeriod + 1 + SyncPlace(symbol % kSyncSymbols);
}

// The part of the header that a slot has.
constexpr size_t PartOf(size_t slot) { return (slot + slot / kSlots) % kSlots; }

// The pulses of slots of `length` symbols.
struct Pulses {
  size_t length, samples_per_symbol;
  const Complex* shapes;      // (samples of a slot, length), for RealProduct if those are even
  const Complex* derivative;  // (length, length): a row of symbols times this is their slope

  size_t samples() const { return (length + 1) * samples_per_symbol; }
};

// Sample n of the burst is at delays[a] + n · (1 + clock) of antenna a.
struct SyncState {
  double frequency;  // cycles a sample
  Doubles delays;
  double clock;
};

}  // namespace rcsm::switched
