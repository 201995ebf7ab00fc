// What a packet's metadata says of the channel. docs/ofdm.md gives the units.
#pragma once

#include "waveforms/ofdm/estimate.h"

namespace rcsm::ofdm {

struct Report {
  double start;  // of the burst, at the earliest antenna's mean delay
  double snr_db, delay_spread;
  bool ordinary;  // whether no figure comes near a fault, which spares Python the checks
  Doubles antenna_power_db, antenna_noise_db, antenna_skew;
  double transmit_skew;    // samples between the first transmit antenna and the last
  double interference_db;  // relative to the signal; NaN if none comes from a direction
  Floats subcarrier_snr_db;
  Samples channel;  // (data, antennas, L), in the samples' own scale
};

// Of the channel in the middle of the burst.
Report Describe(const Format& format, const Layout& layout, const Streams& streams,
                const BurstEstimate& burst);

}  // namespace rcsm::ofdm
