#include "waveforms/single_carrier/estimate.h"

namespace rcsm::single_carrier {
namespace {

constexpr double kLeastPower = 1e-30;

// The guards are few, so noise alone is this much above them on one antenna in some thousands.
constexpr double kAboveGuards = 2.3;
constexpr double kFaint = 10;  // an antenna's power over the signal that the fit finds there
constexpr double kSpoilt =
    4;  // its residual is this far above the guards, and this near the signal

// The power in the two guards; or in the quieter, if a signal that is late or early fills the
// other.
double GuardNoise(const Complex* row, size_t count) {
  const size_t half = count / 2;
  const double first = Energy(row, half) / half, second = Energy(row + half, half) / half;
  const auto [low, high] = std::minmax(first, second);
  return high > 5 * low ? low : (low + high) / 2;
}

// The phase at the centre of each tracking block, and a straight line between them.
struct PhaseTrack {
  Doubles centres, phases;

  Samples Phasors(Times times) const {
    Doubles cycles(times.count);
    for (size_t t = 0, next = 0; t < times.count; ++next) {
      const size_t before = next - (next > 0), after = std::min(next, centres.size() - 1);
      const double start = centres[before], first = phases[before] / (2 * M_PI);
      const double span = std::max(centres[after] - start, 1.0);
      const double slope = (phases[after] - phases[before]) / (2 * M_PI * span);
      const double end = next < centres.size() ? centres[next] : INFINITY;
      for (; t < times.count && times.at[t] < end; ++t) {
        cycles[t] = -first - slope * (times.at[t] - start);
      }
    }
    Samples phasors(times.count);
    dsp::Phasors(cycles.data(), times.count, phasors.data());
    return phasors;
  }
};

// Symbols without carrier or phase, and the phasors that took both away.
struct Reading {
  Reading(Resampler& resampler, const SyncState& sync, const PhaseTrack& track, Times times)
      : rows(resampler.Read(times)), carrier(Carrier(sync, times)) {
    const Samples turn = track.Phasors(times);
    for (size_t a = 0; a < rows.count; ++a) Multiply(rows[a], turn.data(), times.count, rows[a]);
    Multiply(carrier.data(), turn.data(), times.count, carrier.data());
  }

  Rows rows;
  Samples carrier;
};

PhaseTrack Track(Resampler& resampler, SyncState& sync, const PreambleFit& preamble, Times starts,
                 const Doubles& phase_noises, ChannelEstimate& found) {
  const Format& format = *sync.format;
  Samples correlations(starts.count);
  const TimingLine line = TrackTiming(resampler, format, preamble, starts, correlations.data());
  for (double& delay : sync.delays) delay += line.offset * sync.step;
  sync.step *= 1 + line.drift;
  found.drift = sync.step / format.samples_per_symbol - 1;
  found.drift_error = line.drift_error;

  PhaseTrack track;
  Doubles times;
  for (size_t block = 0; block < starts.count; ++block) {
    track.centres.push_back(starts.at[block] + (format.tracking_word.size() - 1) / 2.0);
    times.push_back(track.centres.back() - format.preamble_centre());
  }
  double strength = 0;
  for (size_t row = 0; row < preamble.noise.size(); ++row) strength += preamble.Strength(row);
  track.phases = SmoothPhase(times.data(), correlations.data(), starts.count,
                             1 / (1 + format.half_symbols() * strength),
                             preamble.frequency_variance, phase_noises);
  const double turn = track.phases.back() - track.phases.front();
  found.carrier_offset = sync.frequency + turn / (2 * M_PI * sync.step * (times.back() - times[0]));
  return track;
}

}  // namespace

ChannelEstimate Estimate(SyncState& sync, const PreambleFit& preamble, const BurstPlan& plan,
                         const Doubles& phase_noises, Complex* vectors) {
  ChannelEstimate found;
  sync.MeasureDc(0, sync.streams.length);
  Resampler resampler(sync);
  const PhaseTrack track =
      Track(resampler, sync, preamble, plan.tracking_starts, phase_noises, found);
  const bool had_beams = sync.has_beams();
  sync.beams = {};

  Reading training(resampler, sync, track, plan.training_times);
  const Fitted fitted = Fit(training.rows, training.carrier, plan.training, true);
  Reading data(resampler, sync, track, plan.data_times);
  Reading guards(resampler, sync, track, sync.format->GuardTimes());
  RemoveImpairments(fitted.impairments, data.carrier, data.rows);
  RemoveImpairments(fitted.impairments, guards.carrier, guards.rows);
  found.residual = std::move(training.rows);
  found.channel = fitted.channel;
  found.noise = fitted.noise;
  found.variance = fitted.variance;

  const size_t antennas = sync.delays.size(), num_tx = plan.training.num_columns;
  const double active = plan.training.chains;
  const double earliest = *std::min_element(sync.delays.begin(), sync.delays.end());
  found.scaled_channel = Rows(antennas, num_tx);
  Doubles signals, powers, transmit_snrs(num_tx);
  double snr = 0;
  for (size_t a = 0; a < antennas; ++a) {
    const double noise = fitted.noise[a], seen = Energy(fitted.channel[a], num_tx) / num_tx;
    const double signal = std::max(seen - fitted.variance * noise, 0.0);
    // The share of a row's estimate that is channel, and not noise: the rest is best left out. Its
    // variance adds to the noise once for each active antenna, as do the DC's and the leakage's.
    const double share = signal / std::max(seen, kLeastPower);
    const double errors = active * fitted.variance * share + 2.0 / plan.training.count;
    const float gain = 1 / std::sqrt(noise * (1 + errors));
    Scale(fitted.channel[a], 0, gain * share, num_tx, found.scaled_channel[a]);
    powers.push_back(Energy(data.rows[a], data.rows.length) / data.rows.length);
    Scale(data.rows[a], 0, gain, data.rows.length, data.rows[a]);

    snr += signal / noise;
    for (size_t l = 0; l < num_tx; ++l) transmit_snrs[l] += Power(fitted.channel[a][l]) / noise;
    found.gains.push_back(gain);
    found.guard_noise.push_back(GuardNoise(guards.rows[a], guards.rows.length));
    found.power_db.push_back(Decibels(std::max(active * signal, kLeastPower)));
    found.noise_db.push_back(Decibels(sync.format->samples_per_symbol * noise));
    found.skew.push_back(sync.delays[a] - earliest);
    signals.push_back(active * signal);
  }
  Transpose(data.rows[0], antennas, data.rows.length, vectors, antennas);
  found.snr_db = Decibels(std::max(snr, kLeastPower));
  const auto [weakest, strongest] = std::minmax_element(transmit_snrs.begin(), transmit_snrs.end());
  found.weakest_transmitter = *weakest / std::max(*strongest, kLeastPower);

  // An antenna that is far out of line has a signal in its guards too, so the best one's count.
  size_t best = 0;
  for (size_t a = 0; a < antennas; ++a) {
    if (signals[a] / fitted.noise[a] > signals[best] / fitted.noise[best]) best = a;
  }
  for (size_t a = 0; a < antennas && !had_beams; ++a) {
    const double power = powers[a];
    const bool heard = preamble.Hears(a, *sync.format), faint = kFaint * signals[a] < power;
    const double quiet = std::min(found.guard_noise[a], faint ? found.guard_noise[best] : INFINITY);
    const double noise = fitted.noise[a];
    const bool spoilt = noise > kSpoilt * quiet && kSpoilt * noise > signals[a];
    const bool explained = heard && !spoilt && 2 * signals[a] > power - quiet;
    if (power > kAboveGuards * quiet && !explained) found.misaligned.push_back(a);
  }
  return found;
}

}  // namespace rcsm::single_carrier
