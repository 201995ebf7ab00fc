// The matched filter of whole slots. `read` in reference.py defines the result.
#pragma once

#include "waveforms/switched/format.h"

namespace rcsm::switched {

// Takes away each antenna's mean and the carrier, and filters. Samples beyond the streams count as
// 0.
class Reader {
 public:
  explicit Reader(const Streams& streams);

  size_t antennas() const { return streams_.antennas; }

  // The mean |sample|², without the means.
  float power() const;

  // `count` slots in a row from the time `start`, into each row of `out` from `column` on.
  void Read(const SyncState& sync, const Pulses& pulses, int64_t start, size_t count, Rows& out,
            size_t column);
  Rows Read(const SyncState& sync, const Pulses& pulses, int64_t start, size_t count = 1);

  // `count` samples of an antenna from `first` on, without its mean and the carrier.
  const Complex* Mixed(size_t antenna, double frequency, int64_t first, size_t count);

 private:
  Streams streams_;
  Samples means_, carrier_, mixed_, aligned_;
  double frequency_ = 0;  // of carrier_
};

}  // namespace rcsm::switched
