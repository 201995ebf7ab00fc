// Reading the reference symbols and the header, which all the antennas send as one stream.
#pragma once

#include "waveforms/ofdm/acquire.h"

namespace rcsm::ofdm {

// Fills in the sync state's header, its validity and the whitener, and refines the frequencies.
// Returns whether there is a preamble at all.
bool ReadHeader(const Format& format, const Streams& streams, SyncState& sync);

}  // namespace rcsm::ofdm
