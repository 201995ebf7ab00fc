// What the kernels need to know of the burst format, at one number of samples a symbol.
#pragma once

#include "dsp/matrices.h"
#include "dsp/vectors.h"

namespace rcsm::single_carrier {

using namespace dsp;

struct Format {
  size_t samples_per_symbol;
  size_t bank_steps, bank_width;
  Floats bank;      // the matched filter at each fraction of a sample: (steps + 1, width)
  Rows sync_words;  // (2, a power of two), real
  std::vector<uint8_t> header_scrambler;  // a bit for each of the header's
  size_t header_symbols;
  size_t half_stride;   // symbols from the start of the first sync word to that of the second
  size_t max_skew;      // samples
  Floats pulse_slopes;  // of the filtered pulse, at whole symbols around its peak
  Samples tracking_word;

  size_t half_symbols() const { return sync_words.length + header_symbols; }
  double preamble_centre() const { return (half_stride + half_symbols() - 1) / 2.0; }

  // The slope of the filtered signal at each of `symbols`.
  Samples Slopes(const Complex* symbols, size_t count) const;

  // The times of `count` symbols of each half of the preamble, from its symbol `first` on.
  std::vector<int64_t> PreambleTimes(size_t first, size_t count) const;

  // The times of the preamble's two guards, but for their edges.
  std::vector<int64_t> GuardTimes() const {
    return PreambleTimes(half_symbols() + 1, half_stride - half_symbols() - 2);
  }
};

}  // namespace rcsm::single_carrier
