#include "waveforms/single_carrier/track.h"

#include <numeric>

namespace rcsm::single_carrier {
namespace {

constexpr double kLargestTimingStep = 0.5;  // symbols; a larger one is no timing error
constexpr double kUsualDrift = 50e-6;
constexpr double kUnusual = 16;           // variances
constexpr double kLargestDrift = 0.02;    // at which the sync words smear into nothing
constexpr double kFrequencyNoise = 1e-5;  // relative to the phase noise, per symbol²

// Weighted least squares for a line, with time counted from the middle of the preamble.
class LineFit {
 public:
  LineFit(double anchor, double weight) : anchor_(anchor), weight_(weight) {}

  void Add(double time, double value, double weight) {
    time -= anchor_;
    ++count_;
    weight_ += weight;
    time_ += weight * time;
    time_squared_ += weight * time * time;
    value_ += weight * value;
    value_squared_ += weight * value * value;
    product_ += weight * time * value;
  }

  // The drift is drawn towards what crystals usually give, unless it is plainly more.
  TimingLine Line() const {
    const double mean_time = time_ / weight_, mean_value = value_ / weight_;
    const double spread = std::max(time_squared_ - time_ * mean_time, 1.0);
    const double shared = product_ - time_ * mean_value, free = shared / spread;
    const double residual = value_squared_ - value_ * mean_value - free * shared;
    const double variance = std::max(1.0, residual / std::max(count_ - 1, 1)) / spread;
    const double usual = kUsualDrift * kUsualDrift;
    const bool unusual = free * free > kUnusual * (variance + usual);
    const double drift =
        std::clamp(unusual ? free : shared / (spread + 1 / usual), -kLargestDrift, kLargestDrift);
    const double error = std::abs(drift) < kLargestDrift ? std::sqrt(variance) : INFINITY;
    return {mean_value - drift * (mean_time + anchor_), drift, error};
  }

 private:
  int count_ = 0;
  double anchor_, weight_;
  double time_ = 0, time_squared_ = 0, value_ = 0, value_squared_ = 0, product_ = 0;
};

// Phase and frequency, and their covariance [[pp, pf], [pf, ff]].
struct Belief {
  double phase, frequency, pp, pf, ff;

  Belief After(double time, double phase_noise) const {
    const double slow = phase_noise * kFrequencyNoise * time;
    return {phase + time * frequency, frequency,
            pp + time * (2 * pf + time * ff) + phase_noise * time + slow * time * time / 3,
            pf + time * ff + slow * time / 2, ff + slow};
  }
};

// What the backward pass needs of each step of the Kalman filter.
struct Step {
  Belief predicted;
  double scaled_error, spread;
};

}  // namespace

TimingLine TrackTiming(Resampler& resampler, const Format& format, const PreambleFit& preamble,
                       Times starts, Complex* correlations) {
  const Samples& word = format.tracking_word;
  const size_t length = word.size();
  const Samples slopes = format.Slopes(word.data(), length);
  const double steepness = Energy(slopes.data(), length);
  std::vector<int64_t> times(length);
  LineFit fit(format.preamble_centre(), preamble.timing_weight);
  for (size_t block = 0; block < starts.count; ++block) {
    const double centre = starts.at[block] + (length - 1) / 2.0;
    const TimingLine line = fit.Line();
    const double predicted = line.offset + line.drift * centre;
    std::iota(times.begin(), times.end(), starts.at[block]);
    const Rows received = resampler.Read(times, predicted);

    WideComplex level, slope;
    double strength = 0;
    for (size_t a = 0; a < received.count; ++a) {
      const WideComplex gain = preamble.channel[a][block % 2];
      const WideComplex weight = std::conj(gain) / preamble.noise[a];
      strength += Power(gain) / preamble.noise[a];
      level += weight * WideComplex(Dot(word.data(), received[a], length));
      slope += weight * WideComplex(Dot(slopes.data(), received[a], length));
    }
    correlations[block] = Complex(level);
    const double size = std::sqrt(Power(level));
    if (!(size > 0)) continue;
    const double late = (slope * std::conj(level)).real() / (size * strength * steepness);
    // A block that is weaker than the preamble promised, erased perhaps, counts for less.
    fit.Add(centre, predicted - std::clamp(late, -kLargestTimingStep, kLargestTimingStep),
            2 * steepness * std::min(strength, size / length));
  }
  return fit.Line();
}

Doubles SmoothPhase(const double* times, const Complex* correlations, size_t count,
                    double phase_variance, double frequency_variance, const Doubles& phase_noises) {
  Doubles angles(count), variances(count);
  for (size_t i = 0; i < count; ++i) {
    angles[i] = std::arg(correlations[i]);
    variances[i] = 0.5 / (std::sqrt(Power(WideComplex(correlations[i]))) + 1e-3);
  }
  std::vector<Step> steps(count), best(count);
  double least_cost = INFINITY;
  for (size_t choice = 0; choice < phase_noises.size(); ++choice) {
    Belief now{0, 0, phase_variance, 0, frequency_variance};
    double cost = choice;  // other things equal, believe in the steadier oscillator
    for (size_t i = 0; i < count; ++i) {
      now = now.After(times[i] - (i ? times[i - 1] : 0), phase_noises[choice]);
      const double error = 2 * M_PI * Fraction((angles[i] - now.phase) / (2 * M_PI));
      const double spread = now.pp + variances[i];
      steps[i] = {now, error / spread, spread};
      cost += std::log(spread) + error * error / spread;
      now = {now.phase + now.pp * error / spread, now.frequency + now.pf * error / spread,
             now.pp * variances[i] / spread, now.pf * variances[i] / spread,
             now.ff - now.pf * now.pf / spread};
    }
    if (cost < least_cost) {
      least_cost = cost;
      best.swap(steps);
    }
  }
  // Bryson and Frazier's backward pass, which inverts no covariance.
  Doubles phases(count);
  double on_phase = 0, on_frequency = 0;
  for (size_t i = count; i-- > 0;) {
    const auto& [belief, scaled_error, spread] = best[i];
    on_phase += scaled_error - (belief.pp * on_phase + belief.pf * on_frequency) / spread;
    phases[i] = belief.phase + belief.pp * on_phase + belief.pf * on_frequency;
    if (i > 0) on_frequency += (times[i] - times[i - 1]) * on_phase;
  }
  return phases;
}

}  // namespace rcsm::single_carrier
