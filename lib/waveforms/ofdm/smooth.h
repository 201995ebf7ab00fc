// Smoothing noisy measurements: of a channel across subcarriers, and of anything along time.
#pragma once

#include "waveforms/ofdm/format.h"
#include "dsp/whiten.h"

namespace rcsm::ofdm {

// What no delay explains of `responses`, (any, data): their noise, in fewer values.
Samples Unexplained(const Format& format, const Samples& responses);

// The noise of `responses`, (antennas, any, data) at about power 1.
Whitener NoiseOf(const Format& format, const Samples& responses, size_t antennas);

// A span of delays, and the subspace of one band's responses that it gives.
class DelayWindow {
 public:
  // The best window for `responses`, (any, kBandTones), with white noise of power `noise`.
  DelayWindow(const Format& format, const Samples& responses, float noise);

  size_t rank() const { return basis_->rank; }

  // (any, kBandTones) to (any, rank), and back.
  Samples Analyse(const Samples& responses) const;
  Samples Synthesise(const Samples& coefficients) const;

 private:
  const Basis* basis_;

  Samples ramp_;
};

// The mean power of each column of `coefficients`, (any, rank).
Floats Powers(const Samples& coefficients, size_t rank);

// Scales `coefficients`, (antennas, any, rank) with noise of power `noise`, by their Wiener gains.
// Returns the error that is left in a response, on average.
float Shrink(const DelayWindow& window, size_t antennas, float noise, Samples& coefficients);

// `responses`, (antennas, any, data) with white noise of power `noise`, by all of the above.
Samples Smoothed(const Format& format, const Samples& responses, size_t antennas, float noise);

// The Kalman smoother of a random walk that takes steps of variance `step`, and is measured with
// noise of variance 1.
class RandomWalk {
 public:
  RandomWalk(size_t count, double step);

  // Smooths `count` runs of `size` values, in place.
  template <class T>
  void Smooth(T* values, size_t size) const {
    const auto blend = [size](T* to, const T* from, float share) {
      for (size_t i = 0; i < size; ++i) to[i] += (from[i] - to[i]) * T(share);
    };
    const size_t count = gains_.size();
    for (size_t t = 1; t < count; ++t) {
      blend(values + t * size, values + (t - 1) * size, 1 - gains_[t]);
    }
    for (size_t t = count - 1; t-- > 0;) {
      blend(values + t * size, values + (t + 1) * size, gains_[t] / (gains_[t] + step_));
    }
  }

  // The log-likelihood of `values`, whose noise has variance `noise`, but for a constant.
  double Likelihood(const Doubles& values, double noise) const;

  // The variance of a smoothed value, on average.
  double Variance() const;

 private:
  double step_;
  Doubles gains_;  // which are also the variances of the filtered values
};

}  // namespace rcsm::ofdm
