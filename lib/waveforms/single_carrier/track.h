// Following timing and phase along the tracking blocks of a burst. reference/ defines each result.
#pragma once

#include "waveforms/single_carrier/refine.h"

namespace rcsm::single_carrier {

// Symbol t of a burst arrives offset + drift · t symbols late.
struct TimingLine {
  double offset, drift;
  double drift_error;  // standard; infinite if the drift is beyond what can be measured
};

// Measures each block where the blocks before it predict, and fits a line to the timing. Blocks
// begin at `starts` and take the two antennas in turn. Writes each block's correlation: its angle
// is the phase, and that has variance 1 / (2 · size).
TimingLine TrackTiming(Resampler& resampler, const Format& format, const PreambleFit& preamble,
                       Times starts, Complex* correlations);

// The phase at each of `times`, from the correlations there, by a Kalman smoother of phase and
// frequency. Both are 0 at time 0, within the variances. Of the `phase_noises`, in rad² a symbol,
// it takes the one that explains the measurements best.
Doubles SmoothPhase(const double* times, const Complex* correlations, size_t count,
                    double phase_variance, double frequency_variance, const Doubles& phase_noises);

}  // namespace rcsm::single_carrier
