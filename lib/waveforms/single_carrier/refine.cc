#include "waveforms/single_carrier/refine.h"

namespace rcsm::single_carrier {
namespace {

constexpr int kMaxRounds = 4;
constexpr double kLargestStep = 0.4;  // symbols

// After a step this small, in symbols and in radians a symbol, or no larger than its own error,
// another round would add nothing.
constexpr double kSmallTimingStep = 0.03, kSmallTurn = 2e-3;
constexpr double kWithinError = 9;  // variances

// The least-squares estimate of one small error, and 1 / its variance.
struct Correction {
  double sum = 0, weight = 0;

  double value() const { return sum / weight; }

  void Add(const Correction& other) {
    sum += other.sum;
    weight += other.weight;
  }
};

// How the known symbols (2, length) change with one parameter.
class Derivative {
 public:
  explicit Derivative(Samples values)
      : values_(std::move(values)),
        length_(values_.size() / 2),
        energies_{Energy(&values_[0], length_), Energy(&values_[length_], length_)} {}

  // The parameter's error on one antenna, going by what the fit left over there.
  Correction Error(const Complex* gains, const Complex* residual, double noise) const {
    Correction error;
    for (size_t half = 0, at = 0; half < 2; ++half, at += length_) {
      const WideComplex gain = gains[half];
      const WideComplex shared = Dot(&values_[at], residual + at, length_);
      error.Add({(std::conj(gain) * shared).real(), Power(gain) * energies_[half]});
    }
    // The 1 keeps a dead antenna from dividing by 0.
    return {error.sum * 2 / noise, error.weight * 2 / noise + 1};
  }

 private:
  Samples values_;
  size_t length_;
  double energies_[2];
};

PreambleFit Refine(SyncState& sync, Resampler& resampler, const Rows& known,
                   std::vector<Impairments>& impairments) {
  const size_t length = known.length, count = 2 * length;
  const std::vector<int64_t> times = sync.format->PreambleTimes(0, length);
  std::vector<int32_t> halves(count);
  std::fill_n(&halves[length], length, 1);
  Samples turned(count);
  for (size_t half = 0; half < 2; ++half) {
    for (size_t t = 0; t < length; ++t) {
      turned[half * length + t] = known[half][t] * Complex(0, t - (length - 1) / 2.f);
    }
  }
  const Derivative by_timing(sync.format->Slopes(known[0], count)), by_turn(std::move(turned));
  Fitted fitted;
  Correction timing, turn;
  for (int round = 0; round < kMaxRounds; ++round) {
    Rows residual = resampler.Read(times);
    fitted = Fit(residual, Carrier(sync, times), {halves.data(), known[0], count, 1, 2}, false);
    std::vector<Correction> own(residual.count);
    timing = turn = {};
    for (size_t a = 0; a < residual.count; ++a) {
      timing.Add(own[a] = by_timing.Error(fitted.channel[a], residual[a], fitted.noise[a]));
      turn.Add(by_turn.Error(fitted.channel[a], residual[a], fitted.noise[a]));
    }
    double largest = 0;
    for (size_t a = 0; a < sync.delays.size(); ++a) {
      // Antennas share their timing, unless one is seen to differ.
      const bool differs =
          !sync.has_beams() &&
          std::pow(own[a].value() - timing.value(), 2) * own[a].weight > kWithinError;
      const double late =
          std::clamp((differs ? own[a] : timing).value(), -kLargestStep, kLargestStep);
      sync.delays[a] -= late * sync.step;
      largest = std::max(largest, std::abs(late));
    }
    sync.frequency += turn.value() / (2 * M_PI * sync.step);
    if (largest < std::max(kSmallTimingStep, std::sqrt(kWithinError / timing.weight)) &&
        std::abs(turn.value()) < std::max(kSmallTurn, std::sqrt(1 / turn.weight))) {
      break;
    }
  }
  // The channel was fitted before the last step, which turns it.
  for (size_t a = 0; a < fitted.channel.count; ++a) {
    for (size_t half = 0; half < 2; ++half) {
      const double centre = half * sync.format->half_stride + (length - 1) / 2.0;
      const double delay = sync.delays[sync.has_beams() ? 0 : a] / sync.step;
      fitted.channel[a][half] *= std::polar<float>(1, -turn.value() * (delay + centre));
    }
  }
  impairments = std::move(fitted.impairments);
  return {std::move(fitted.channel), std::move(fitted.noise),
          1 / (1 / timing.weight + std::pow(timing.value() / 10, 2)), 1 / turn.weight};
}

}  // namespace

PreambleFit RefineOnSyncWords(SyncState& sync, Complex* header_llrs) {
  const Format& format = *sync.format;
  std::vector<Impairments> impairments;
  Resampler resampler(sync);
  PreambleFit fit = Refine(sync, resampler, format.sync_words, impairments);
  const size_t count = format.header_symbols;
  const std::vector<int64_t> times = format.PreambleTimes(format.sync_words.length, count);
  Rows received = resampler.Read(times);
  RemoveImpairments(impairments, Carrier(sync, times), received);
  Samples weights(fit.channel.values.size());
  for (size_t i = 0; i < weights.size(); ++i) {
    weights[i] =
        Complex(std::conj(WideComplex(fit.channel.values[i])) * (-std::sqrt(8) / fit.noise[i / 2]));
  }
  MatrixProduct(weights.data(), received[0], 1, weights.size(), count, header_llrs);
  return fit;
}

PreambleFit RefineOnHeader(SyncState& sync, const Complex* header) {
  const Format& format = *sync.format;
  Rows known(2, format.half_symbols());
  for (size_t half = 0; half < 2; ++half) {
    Complex* after = std::copy_n(format.sync_words[half], format.sync_words.length, known[half]);
    std::copy_n(header, format.header_symbols, after);
  }
  std::vector<Impairments> impairments;
  Resampler resampler(sync);
  PreambleFit fit = Refine(sync, resampler, known, impairments);
  if (sync.has_beams()) return fit;
  size_t strongest = 0;
  for (size_t a = 0; a < sync.delays.size(); ++a) {
    if (fit.Strength(a) > fit.Strength(strongest)) strongest = a;
  }
  Doubles sorted = sync.delays;
  std::sort(sorted.begin(), sorted.end());
  const double usual =
      fit.Hears(strongest, format) ? sync.delays[strongest] : sorted[sorted.size() / 2];
  for (size_t a = 0; a < sync.delays.size(); ++a) {
    if (!fit.Hears(a, format)) sync.delays[a] = usual;
  }
  return fit;
}

}  // namespace rcsm::single_carrier
