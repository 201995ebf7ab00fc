// The receiver's DC offset, which a carrier offset moves onto the subcarriers.
#pragma once

#include "waveforms/ofdm/acquire.h"

namespace rcsm::ofdm {

// Sets the antennas' DC to the mean of a burst's samples, where that is more than the signal's own.
void MeasureDc(const Streams& streams, SyncState& sync);

// At high SNR the signal's own mean is an error that matters. This corrects the antennas' DC by
// what is left of it in `training`, from these `rows` of the symbols, which were read with `drift`
// and turned back by `phases`. Returns whether it changed any.
bool RefineDc(const Format& format, const Layout& layout, size_t length, double drift,
              const Numbers& rows, const Doubles& phases, const Samples& training, SyncState& sync);

}  // namespace rcsm::ofdm
