// The sizes and sequences of docs/ofdm-format.md, which python/rcsm/waveforms/ofdm works out.
#pragma once

#include <cstring>
#include <numeric>

#include "dsp/fft.h"
#include "dsp/matrices.h"
#include "dsp/vectors.h"

namespace rcsm::ofdm {

using namespace dsp;

constexpr size_t kBandTones = 52;  // data subcarriers in each band of 56
constexpr size_t kBandPoints = 64;
constexpr size_t kReferenceSymbols = 2;
constexpr size_t kHeaderBits = 104, kHeaderCodedBits = 220, kHeaderStride = 13;
constexpr int64_t kMaxSkew = 128;  // samples between receive antennas

// The products of neighbouring blocks of the sync word.
constexpr int kSyncProducts[] = {1, 1, 1, 1, -1, -1, -1, 1, -1, -1, 1, -1};
constexpr size_t kSyncBlocks = 13;

// The responses on one band of channels whose delays lie within ±width / 2, in 64ths of the FFT.
struct Basis {
  double width;
  size_t rank;
  Samples analysis, synthesis;  // (kBandTones, rank), and its transpose, as RealProduct takes them
  double cut;                   // from each end of the next wider span
  Samples ramps[2];             // that undo delays of −cut and cut
};

struct Format {
  size_t points, prefix, taper, header_symbols;
  std::vector<int> tones;      // the data subcarriers in ascending order, and then the pilots
  std::vector<uint32_t> bins;  // their places in an FFT
  std::vector<size_t> gaps;    // the data subcarriers that follow a pilot or the centre
  Samples known;               // (3, data): the two reference symbols, and the training
  Samples pilots;              // (period, pilots), by the symbol's number
  Floats scrambler;            // (header_symbols, data) of ±1
  std::vector<Basis> bases;    // ever narrower
  Basis complement;            // what the widest basis leaves
  Samples matched_filter;      // the conjugate spectrum of the reference symbols' samples
  const Fft *fft, *long_fft;   // of `points`, and of the matched filter's size

  size_t bands() const { return points / kBandPoints; }
  size_t data() const { return kBandTones * bands(); }
  size_t used() const { return tones.size(); }
  size_t num_pilots() const { return used() - data(); }
  size_t symbol() const { return points + prefix; }
  size_t period() const { return points / 4; }
  size_t sync() const { return kSyncBlocks * period(); }
  // Half of the span of delays that cause no interference between symbols.
  size_t margin() const { return (prefix - taper) / 2; }
  // The factors on the first `count` subcarriers that undo a delay of `samples`.
  Samples Ramp(double samples, size_t count) const {
    Samples slope(points), ramp(count);
    Oscillate(-samples / 2, samples / points, points, slope.data());
    const Complex* centre = &slope[points / 2];
    for (size_t u = 0; u < count; ++u) std::memcpy(&ramp[u], centre + tones[u], sizeof *centre);
    return ramp;
  }
  const Complex* pilots_of(size_t symbol) const {
    return &pilots[symbol * num_pilots() % pilots.size()];
  }
};

using Numbers = std::vector<size_t>;

inline Numbers Count(size_t first, size_t count) {
  Numbers numbers(count);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

// Where a payload's symbols are. Symbol 0 is the first reference symbol.
struct Layout {
  size_t num_tx, num_active, slot_length, training_length;
  std::vector<size_t> training_starts, row_starts;

  size_t blocks() const { return training_starts.size(); }
  size_t first() const { return training_starts.front(); }
  size_t end() const { return training_starts.back() + training_length; }
  size_t repeats() const { return training_length / num_tx; }
};

}  // namespace rcsm::ofdm
