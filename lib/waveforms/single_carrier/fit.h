// Least squares on known symbols. `fit` in reference/ defines the result.
//
// The model of antenna a at time t, where u is the phasor that took the carrier away:
//   z[a][t] = Σ_k h[a][columns[t][k]] · symbols[t][k]  +  dc[a] · u[t]  +  leakage[a]
//             +  image[a] · conj(z[a][t]) · u[t]²  +  noise
#pragma once

#include "waveforms/single_carrier/format.h"

namespace rcsm::single_carrier {

struct Training {
  const int32_t* columns;  // (count, chains), rising within a row
  const Complex* symbols;  // (count, chains)
  size_t count, chains, num_columns;
};

struct Impairments {
  Complex dc, leakage, image;
};

struct Fitted {
  Rows channel;                          // (antennas, num_columns)
  std::vector<Impairments> impairments;  // of each antenna
  Doubles noise;                         // of each antenna
  double variance;                       // of a channel entry, relative to the noise
};

// Fits the model, and leaves in `received` (antennas, count) what it does not explain.
Fitted Fit(Rows& received, const Samples& carrier, const Training& training, bool with_image);

void RemoveImpairments(const std::vector<Impairments>& impairments, const Samples& carrier,
                       Rows& received);

}  // namespace rcsm::single_carrier
