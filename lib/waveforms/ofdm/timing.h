// A burst's timing, from its training: the clock's drift, and where the FFT windows belong.
#pragma once

#include "waveforms/ofdm/acquire.h"

namespace rcsm::ofdm {

struct Timing {
  double drift;    // the receiver takes 1 + drift samples for each that was sent
  bool measured;   // false if the training blocks were too unlike; `drift` is then 0
  Floats profile;  // the power at each delay, in the order of an FFT, less the noise
};

// Also moves the antennas' starts, so that the channel's delays fit in the prefix.
Timing MeasureTiming(const Format& format, const Layout& layout, const Streams& streams,
                     SyncState& sync);

}  // namespace rcsm::ofdm
