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

// Each row of `rows` times `factors`.
Samples EachTimes(const Samples& rows, const Samples& factors) {
  Samples out(rows.size());
  for (size_t row = 0; row < rows.size(); row += kBandTones) {
    Multiply(&rows[row], factors.data(), kBandTones, &out[row]);
  }
  return out;
}

// By how much the Wiener estimate in `basis` is better than none: Stein's unbiased estimate of
// that, in which each coefficient's gain costs 1 for being fitted.
double Merit(const Basis& basis, const Samples& centred, float noise) {
  const double rows = centred.size() / kBandTones;
  double sum = 0;
  for (const float power : Powers(Product(centred, kBandTones, basis.analysis), basis.rank)) {
    const float ratio = std::max(power / noise, 1.0f);
    sum += rows * (ratio - 2.0 + 1.0 / ratio) - 1;
  }
  return sum;
}

}  // namespace

Samples Unexplained(const Format& format, const Samples& responses) {
  return Product(responses, kBandTones, format.complement.analysis);
}

Whitener NoiseOf(const Format& format, const Samples& responses, size_t antennas) {
  const Samples noise = Unexplained(format, responses);
  return Whitener(noise.data(), antennas, noise.size() / antennas, kLeastNoise, false);
}

// From the widest window, each step cuts both ends, the late end or the early end, while that pays.
DelayWindow::DelayWindow(const Format& format, const Samples& responses, float noise)
    : basis_(&format.bases[0]) {
  Samples centred = responses;
  double centre = 0, best = Merit(*basis_, centred, noise);
  const auto pays = [&](const Basis& narrower, int side) {
    Samples moved = side ? EachTimes(centred, narrower.ramps[side > 0]) : Samples();
    const double merit = Merit(narrower, side ? moved : centred, noise);
    if (!(merit > best)) return false;
    best = merit;
    centre += side * narrower.cut;
    if (side) centred = std::move(moved);
    return true;
  };
  while (basis_ != &format.bases.back() &&
         (pays(basis_[1], 0) || pays(basis_[1], -1) || pays(basis_[1], 1)))
    ++basis_;
  ramp_ = format.Ramp(centre * format.bands(), kBandTones);
}

Samples DelayWindow::Analyse(const Samples& responses) const {
  return Product(EachTimes(responses, ramp_), kBandTones, basis_->analysis);
}

Samples DelayWindow::Synthesise(const Samples& coefficients) const {
  Samples back = ramp_;
  for (Complex& factor : back) factor = std::conj(factor);
  return EachTimes(Product(coefficients, rank(), basis_->synthesis), back);
}

Floats Powers(const Samples& coefficients, size_t rank) {
  const size_t rows = coefficients.size() / rank;
  Floats powers = ColumnEnergies(coefficients.data(), rows, rank);
  for (float& power : powers) power *= 1.0f / rows;
  return powers;
}

// The antennas share one profile over the coefficients, each at a strength of its own.
float Shrink(const DelayWindow& window, size_t antennas, float noise, Samples& coefficients) {
  const size_t rank = window.rank(), size = coefficients.size() / antennas;
  Floats profile = Powers(coefficients, rank);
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
