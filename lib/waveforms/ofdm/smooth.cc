#include "waveforms/ofdm/smooth.h"

#include <utility>

namespace rcsm::ofdm {
namespace {

// The bases hold a channel to about this accuracy.
constexpr float kLeastNoise = 3e-6f;

Samples Product(const Samples& rows, size_t inner, const Samples& matrix) {
  const size_t count = rows.size() / inner, columns = matrix.size() / inner;
  Samples out(count * columns);
  RealProduct(rows.data(), matrix.data(), count, inner, columns, out.data());
  return out;
}

}  // namespace

Samples Unexplained(const Format& format, const Samples& responses) {
  return Product(responses, kBandTones, format.complement.analysis);
}

Whitener NoiseOf(const Format& format, const Samples& responses, size_t antennas) {
  const Samples noise = Unexplained(format, responses);
  return Whitener(noise.data(), antennas, noise.size() / antennas, kLeastNoise, false);
}

DelayWindow::DelayWindow(const Format& format, size_t level, double centre)
    : basis_(&format.bases[level]),
      centre_(centre),
      ramp_(format.Ramp(centre * format.bands(), kBandTones)) {}

// From the widest window, each step cuts the early end, the late end or both, while that pays.
DelayWindow::DelayWindow(const Format& format, const Samples& responses, float noise)
    : DelayWindow(format, 0, 0) {
  double best = Merit(responses, noise);
  for (size_t level = 1; basis_ == &format.bases[level - 1] && level < format.bases.size();
       ++level) {
    const double centre = centre_, cut = (basis_->width - format.bases[level].width) / 2;
    for (const double shift : {0.0, -cut, cut}) {
      DelayWindow narrower(format, level, centre + shift);
      const double merit = narrower.Merit(responses, noise);
      if (!(merit > best)) continue;
      best = merit;
      *this = std::move(narrower);
      break;
    }
  }
}

// By how much the window's Wiener estimate is better than none: Stein's unbiased estimate of that,
// in which each coefficient's gain costs 1 for being fitted.
double DelayWindow::Merit(const Samples& responses, float noise) const {
  const double rows = responses.size() / kBandTones;
  double sum = 0;
  for (const float power : Powers(Analyse(responses))) {
    const float ratio = std::max(power / noise, 1.0f);
    sum += rows * (ratio - 2.0 + 1.0 / ratio) - 1;
  }
  return sum;
}

Samples DelayWindow::Analyse(const Samples& responses) const {
  Samples centred(responses.size());
  for (size_t row = 0; row < centred.size(); row += kBandTones) {
    Multiply(&responses[row], ramp_.data(), kBandTones, &centred[row]);
  }
  return Product(centred, kBandTones, basis_->analysis);
}

Samples DelayWindow::Synthesise(const Samples& coefficients) const {
  Samples responses = Product(coefficients, rank(), basis_->synthesis);
  Complex back[kBandTones];
  for (size_t d = 0; d < kBandTones; ++d) back[d] = std::conj(ramp_[d]);
  for (size_t row = 0; row < responses.size(); row += kBandTones) {
    Multiply(&responses[row], back, kBandTones, &responses[row]);
  }
  return responses;
}

Floats DelayWindow::Powers(const Samples& coefficients) const {
  const size_t rows = coefficients.size() / rank();
  Floats powers = ColumnEnergies(coefficients.data(), rows, rank());
  for (float& power : powers) power *= 1.0f / rows;
  return powers;
}

// The antennas share one profile over the coefficients, each at a strength of its own.
float Shrink(const DelayWindow& window, size_t antennas, float noise, Samples& coefficients) {
  const size_t rank = window.rank(), size = coefficients.size() / antennas;
  Floats profile = window.Powers(coefficients);
  float total = 1e-20f, error = 0;
  for (float& power : profile) total += power = std::max(power - noise, 0.0f);
  Samples gains(rank);
  for (size_t n = 0; n < antennas; ++n) {
    Complex* own = &coefficients[n * size];
    const float strength = std::max(Energy(own, size) / size - noise, 0.0f) * rank / total;
    for (size_t r = 0; r < rank; ++r) {
      gains[r] = strength * profile[r] / (strength * profile[r] + noise);
      error += gains[r].real() * noise;
    }
    for (size_t row = 0; row < size; row += rank) {
      Multiply(own + row, gains.data(), rank, own + row);
    }
  }
  return error / (antennas * kBandTones);
}

Samples Smoothed(const Format& format, const Samples& responses, size_t antennas, float noise) {
  const DelayWindow window(format, responses, noise);
  Samples coefficients = window.Analyse(responses);
  Shrink(window, antennas, noise, coefficients);
  return window.Synthesise(coefficients);
}

RandomWalk::RandomWalk(size_t count, double step) : step_(step), gains_(count, 1) {
  // gain ← 1 − 1 / (1 + gain + step), as a fraction, so that no division waits for another.
  double above = 1, below = 1;
  for (size_t t = 1; t < count; ++t) {
    above += step * below;
    below += above;
    gains_[t] = above / below;
    if (below > 1e100) above = gains_[t], below = 1;
  }
}

double RandomWalk::Likelihood(const Doubles& values, double noise) const {
  double estimate = values[0], squares = 0, logs = 0, product = 1;
  for (size_t t = 1; t < values.size(); ++t) {
    const double surprise = values[t] - estimate;
    squares += surprise * surprise * (1 - gains_[t]);
    estimate += gains_[t] * surprise;
    product *= 1 - gains_[t];
    if (product < 1e-100) logs += std::log(std::exchange(product, 1));
  }
  return 0.5 * (logs + std::log(product) - squares / noise);
}

double RandomWalk::Variance() const {
  double variance = gains_.back(), sum = variance;
  for (size_t t = gains_.size() - 1; t-- > 0;) {
    const double share = gains_[t] / (gains_[t] + step_);
    sum += variance = gains_[t] + share * share * (variance - gains_[t] - step_);
  }
  return sum / gains_.size();
}

}  // namespace rcsm::ofdm
