// Finding where a sync word may begin.
#pragma once

#include "waveforms/ofdm/format.h"

namespace rcsm::ofdm {

struct Candidate {
  int64_t position;
  double frequency;  // cycles a sample, but for multiples of 1 / period
  float score;       // from 0 to 1
};

// The search goes block by block, so that it does not matter how the stream was cut up.
inline size_t SearchBlock(const Format& format) { return 7 * format.points; }

// The candidates in the block at `begin`. It reads one period before the block, and a sync word
// and one period after it. A `quick` search takes a quarter of the time, and an interferer or an
// antenna's gain can hide a burst from it.
std::vector<Candidate> Candidates(const Format& format, const Streams& streams, size_t begin,
                                  bool quick);

}  // namespace rcsm::ofdm
