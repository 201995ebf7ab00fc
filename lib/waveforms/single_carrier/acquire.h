// A close look at a place where the search saw sync words. reference/ defines the result.
#pragma once

#include "waveforms/single_carrier/resample.h"

namespace rcsm::single_carrier {

// Whether the sync words are at the sync state's delays, at some frequency. If so, gives the sync
// state that frequency and their DC, and each antenna its own delay unless there are beams.
bool Acquire(SyncState& sync);

}  // namespace rcsm::single_carrier
