#include "waveforms/ofdm/phase.h"

#include "waveforms/ofdm/smooth.h"

namespace rcsm::ofdm {
namespace {

constexpr size_t kMemory = 16;  // symbols over which the pilots' channel counts as steady

// A symbol under a pulse of interference is loud, and unlike the one before. It is replaced by what
// that one predicts.
void BridgePulses(Samples& pilots, size_t size) {
  Floats energies(pilots.size() / size);
  for (size_t t = 0; t < energies.size(); ++t) energies[t] = Energy(&pilots[t * size], size);
  const float loud = 2.5f * Median(energies);
  Complex steps = 0;
  for (size_t t = 1; t < energies.size(); ++t) {
    Complex* values = &pilots[t * size];
    const Complex step = Dot(values - size, values, size);
    if (energies[t] > loud && Power(step / energies[t]) < 0.8f * energies[t - 1] / energies[t]) {
      Scale(values - size, 0, Phasor(Cycles(steps)), size, values);
      energies[t] = energies[t - 1];
    } else {
      steps += step;
    }
  }
}

// Turns each symbol back by a first guess at its phase, from the symbols before it.
Doubles Align(Samples& pilots, size_t size) {
  const size_t count = pilots.size() / size;
  const double increment = Cycles(Dot(pilots.data(), &pilots[size], pilots.size() - size));
  Samples reference(pilots.begin(), pilots.begin() + size);
  Doubles phases(count);
  for (size_t t = 1; t < count; ++t) {
    Complex* values = &pilots[t * size];
    const double expected = phases[t - 1] + increment;
    const double surprise = Cycles(Dot(reference.data(), values, size)) - expected;
    phases[t] = expected + 0.7 * Fraction(surprise);
    Scale(values, 0, Phasor(-phases[t]), size, values);
    const float share = 1.0f / std::min(t + 1, kMemory);
    Scale(reference.data(), 0, 1 - share, size, reference.data());
    AddScaled(values, share, size, reference.data());
  }
  return phases;
}

// Corrects `phases` by the symbols on both sides of each. Returns the variance that noise leaves.
double Remeasure(const Samples& aligned, size_t size, Doubles& phases) {
  const size_t count = phases.size();
  // A pilot that a spur has hit counts for less. Turning a symbol changes its pilots along the
  // channel only, so their differences show the noise.
  Samples steps(aligned.begin() + size, aligned.end());
  AddScaled(aligned.data(), -1, steps.size(), steps.data());
  const Floats noise = ColumnEnergies(steps.data(), count - 1, size);
  Samples weights(size), sum = Zeros(size), weighted(size);
  for (size_t i = 0; i < size; ++i) weights[i] = 1 / std::max(noise[i] / (2 * (count - 1)), 0.5f);

  double strength = 0;
  for (size_t t = 0, begin = 0, end = 0; t < count; ++t) {
    while (end < std::min(t + kMemory + 1, count))
      AddScaled(&aligned[end++ * size], 1, size, sum.data());
    while (begin + kMemory < t) AddScaled(&aligned[begin++ * size], -1, size, sum.data());
    const Complex* values = &aligned[t * size];
    Multiply(weights.data(), values, size, weighted.data());
    const Complex match =
        Dot(sum.data(), weighted.data(), size) - Dot(values, weighted.data(), size);
    phases[t] += Cycles(match);
    strength += std::sqrt(Power(match)) / ((end - begin - 1) * count);
  }
  return 1 / (8 * M_PI * M_PI * (strength + 1e-9));
}

}  // namespace

PhaseTrack TrackPhase(Samples pilots, size_t size) {
  BridgePulses(pilots, size);
  Doubles phases = Align(pilots, size);
  const double noise = Remeasure(pilots, size, phases);
  const size_t count = phases.size();
  const double middle = (count - 1) / 2.0;
  double slope = 0;
  for (size_t t = 0; t < count; ++t) slope += (t - middle) * phases[t];
  slope *= 12 / (count * (count * double(count) - 1));
  for (size_t t = 0; t < count; ++t) phases[t] -= slope * t;

  // What is left is a random walk. Each larger step must be likelier by a margin to be believed.
  const double steady = RandomWalk(count, 0).Likelihood(phases, noise);
  double step = 0, best = steady + 2;
  for (const double trial : {1e-3, 1e-2, 0.05, 0.25, 1.0, 5.0, 50.0}) {
    const double likelihood = RandomWalk(count, trial).Likelihood(phases, noise);
    if (likelihood < steady - 1) break;
    if (likelihood > best) best = likelihood, step = trial;
  }
  RandomWalk(count, step).Smooth(phases.data(), 1);
  double variance = 0;
  for (size_t t = 1; t < count; ++t) variance += std::pow(phases[t] - phases[t - 1], 2) / count;
  for (size_t t = 0; t < count; ++t) phases[t] += slope * t;
  return {phases, variance};
}

}  // namespace rcsm::ofdm
