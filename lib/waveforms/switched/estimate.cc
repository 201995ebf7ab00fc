#include "waveforms/switched/estimate.h"

#include "dsp/matrices.h"
#include "dsp/vectors.h"
#include "dsp/whiten.h"
#include "fec/convolutional.h"
#include "simd/parallel.h"
#include "waveforms/switched/known_slot.h"
#include "waveforms/switched/read.h"

namespace rcsm::switched {
namespace {

using dsp::WideComplex;

constexpr double kDelayDeviation = 0.25, kClockDeviation = 3e-3;  // of the priors
constexpr double kSmearing = 4e-4, kLargestClock = 0.02;
constexpr size_t kSearchedPairs = 64;

// A delay's information, in symbols⁻², below which an antenna takes that of the strongest; and the
// squared deviations from the common delay beyond which the antennas each keep their own.
constexpr double kLeastInformation = 100, kSkewed = 12;

// Worth a diagnosis: a receive antenna's power over its noise, and a transmit antenna's over the
// mean.
constexpr double kFaintAntenna = 0.1, kFaintLinks = 0.02;

// Two visits to one group of antennas: the later channel times the earlier, and the time between.
struct Pair {
  WideComplex product;
  double lag;
  double energy;  // of both, on the product's scale; 0 if one is a sum of the antennas
};

// The radians a symbol that fit the pairs best, under a normal prior.
double BestTurn(const std::vector<Pair>& pairs, double variance) {
  const size_t searched = std::min(pairs.size(), kSearchedPairs);
  double longest = 1;
  for (size_t i = 0; i < searched; ++i) longest = std::max(longest, pairs[i].lag);
  const double spacing = 0.5 / longest;
  const int reach = std::min(5 * std::sqrt(variance) / spacing, 2000.0);
  Samples fits = dsp::Zeros(2 * reach + 1), turns(fits.size());
  for (size_t i = 0; i < searched; ++i) {
    const double cycles = -spacing * pairs[i].lag / (2 * M_PI);
    dsp::Oscillate(-reach * cycles, cycles, turns.size(), turns.data());
    dsp::AddScaled(turns.data(), Complex(pairs[i].product), turns.size(), fits.data());
  }
  Doubles scores(fits.size());
  for (int i = -reach; i <= reach; ++i) {
    scores[i + reach] = fits[i + reach].real() - std::pow(i * spacing, 2) / (2 * variance);
  }
  double turn = (double(dsp::ArgMax(scores)) - reach) * spacing;
  for (int round = 0; round < 2; ++round) {
    Step step{-turn / variance, 1 / variance};
    for (const auto& [product, lag, energy] : pairs) {
      const WideComplex rest = product * WideComplex(dsp::Phasor(-turn * lag / (2 * M_PI)));
      step += {rest.imag() * lag, std::sqrt(dsp::Power(product)) * lag * lag};
    }
    turn += step.size();
  }
  return turn;
}

// (slots, kSlotSymbols), as `preamble_symbols` in preamble.py gives them.
Rows PreambleSymbols(const Plan& plan, const uint8_t* header) {
  uint8_t bits[kHeaderBits], coded[2 * kSlots * kPartSymbols] = {};
  for (size_t i = 0; i < kHeaderBits; ++i) {
    bits[i] = (header[i / 8] >> (7 - i % 8) & 1) ^ plan.scrambler[i];
  }
  fec::ConvolutionalEncode(bits, kHeaderBits, coded);
  Rows symbols(plan.preamble_slots, kSlotSymbols);
  for (size_t slot = 0; slot < symbols.count; ++slot) {
    for (size_t i = 0; i < kSyncSymbols; ++i) {
      symbols[slot][SyncPlace(i)] = plan.words[slot * kSyncSymbols + i];
    }
    for (size_t i = 0; i < kPartSymbols; ++i) {
      const uint8_t* pair = &coded[2 * kSlots * i + PartOf(slot)];
      symbols[slot][kWordSymbols + i] =
          Complex(1 - 2 * pair[0], 1 - 2 * pair[kSlots]) * float{M_SQRT1_2};
    }
  }
  return symbols;
}

class Estimator {
 public:
  Estimator(const Plan& plan, const Streams& streams, SyncState sync, const Complex* opening)
      : plan_(plan),
        antennas_(streams.antennas),
        step_(plan.data.samples_per_symbol),
        reader_(streams),
        floor_(1e-7f * reader_.power() + 1e-36f),
        sync_(std::move(sync)) {
    for (size_t slot = 0; slot < plan.preamble_slots; ++slot) {
      slots_.emplace_back(opening + slot * kSlotSymbols, 1, plan.preamble);
    }
    slots_.emplace_back(plan.training_symbols, plan.chains, plan.training);
  }

  Estimate Run() {
    double variance = 0;
    Rows channels;
    // A large drift smears the preamble, which then passes for skew until it is read with the
    // drift.
    for (int round = 0; round == 0 || (round == 1 && std::abs(sync_.clock) > kSmearing); ++round) {
      RefineOnPreamble();
      variance = RefineOnPreamble() + 1e-7;
      channels = TrackTiming();
    }
    const std::vector<Pair> pairs = Visits(channels);
    const double turn = BestTurn(pairs, variance);
    sync_.frequency += turn / (2 * M_PI * step_);
    Estimate found = Fit();
    found.ordinary &= !Moves(pairs, turn);
    return found;
  }

 private:
  const KnownSlot& Known(size_t slot) const { return slots_[std::min(slot, plan_.preamble_slots)]; }
  double Centre(size_t slot) const {
    return plan_.known_starts[slot] + (Known(slot).pulses().length + 1) / 2.0;
  }

  // Improves the frequency and the delays, and makes the whitener. Returns the frequency's
  // variance, in radians² a symbol².
  double RefineOnPreamble() {
    const Rows y = reader_.Read(sync_, plan_.preamble, 0, plan_.preamble_slots);
    Rows residuals = y;
    std::vector<Step> late(antennas_);
    for (size_t i = 0; i < antennas_ * plan_.preamble_slots; ++i) {
      const KnownSlot& slot = slots_[i % plan_.preamble_slots];
      Complex channel, *heard = &residuals.values[i * kSlotSymbols];
      slot.Fit(heard, &channel);
      late[i / plan_.preamble_slots] += slot.Lateness(heard, &channel);
      dsp::AddScaled(slot.symbols(0), -channel, kSlotSymbols, heard);
    }
    whitener_ = WhitenerOf(residuals, plan_.preamble_slots);
    const Samples white = whitener_.Apply(y.values);
    Step turn{0, 1e-9};
    for (size_t i = 0; i < antennas_ * plan_.preamble_slots; ++i) {
      const KnownSlot& slot = slots_[i % plan_.preamble_slots];
      Complex channel;
      slot.Fit(&white[i * kSlotSymbols], &channel);
      turn += slot.Turn(&white[i * kSlotSymbols], &channel);
    }
    sync_.frequency += turn.size() / (2 * M_PI * step_);
    RefineDelays(late);
    return 0.5 / turn.curvature;
  }

  void RefineDelays(const std::vector<Step>& late) {
    Doubles delays = sync_.delays, weights(antennas_);
    Step common;
    for (size_t a = 0; a < antennas_; ++a) {
      delays[a] -= step_ * std::clamp(late[a].size(), -0.5, 0.5);
      weights[a] = 2 * late[a].curvature / whitener_.powers()[a];
      common += {weights[a] * delays[a], weights[a]};
    }
    const size_t strongest = dsp::ArgMax(weights);
    if (weights[strongest] < kLeastInformation) return;  // under an interferer
    bool skewed = false;
    for (size_t a = 0; a < antennas_; ++a) {
      skewed |= std::pow((delays[a] - common.size()) / step_, 2) * weights[a] > kSkewed;
    }
    for (size_t a = 0; a < antennas_; ++a) {
      const size_t own = weights[a] < kLeastInformation ? strongest : a;
      sync_.delays[a] = skewed ? delays[own] : common.size();
    }
  }

  // Of what is left after a fit of `fitted` values an antenna.
  dsp::Whitener WhitenerOf(Rows& residuals, size_t fitted) const {
    const double unbiased = std::sqrt(residuals.length / double(residuals.length - fitted));
    dsp::Scale(residuals[0], 0, unbiased, residuals.values.size(), residuals[0]);
    return {residuals[0], antennas_, residuals.length, floor_, false};
  }

  // Recursive least squares for a line through the known slots' timing, so that each is read where
  // those before it point. Returns their whitened channels, (known slots, antennas · chains).
  Rows TrackTiming() {
    constexpr double kPivot = kSlots * kSlotPeriod / 2.0;
    Doubles delays = sync_.delays;
    for (double& at_pivot : delays) at_pivot += step_ * sync_.clock * kPivot;
    double delay = 0, sums[3] = {std::pow(kDelayDeviation, -2), 0, std::pow(kClockDeviation, -2)};
    Rows channels(plan_.known_slots, antennas_ * plan_.chains);
    for (size_t i = 0; i < plan_.known_slots; ++i) {
      const KnownSlot& slot = Known(i);
      const Samples y =
          whitener_.Apply(reader_.Read(sync_, slot.pulses(), plan_.known_starts[i]).values);
      Step late;
      for (size_t a = 0; a < antennas_; ++a) {
        const Complex* heard = &y[a * slot.pulses().length];
        slot.Fit(heard, channels[i] + a * plan_.chains);
        late += slot.Lateness(heard, channels[i] + a * plan_.chains);
      }
      const double time = Centre(i) - kPivot, weight = 2 * late.curvature;
      sums[0] += weight, sums[1] += weight * time, sums[2] += weight * time * time;
      const double gain =
          weight * std::clamp(late.size(), -1.0, 1.0) / (sums[0] * sums[2] - sums[1] * sums[1]);
      if (!std::isfinite(gain)) continue;
      delay = std::clamp(delay - gain * (sums[2] - sums[1] * time), -4.0, 4.0);
      sync_.clock = std::clamp(sync_.clock - gain * (sums[0] * time - sums[1]), -kLargestClock,
                               kLargestClock);
      for (size_t a = 0; a < antennas_; ++a) {
        sync_.delays[a] = delays[a] + step_ * (delay - sync_.clock * kPivot);
      }
    }
    return channels;
  }

  std::vector<Pair> Visits(const Rows& channels) const {
    const size_t chains = plan_.chains;
    std::vector<Pair> pairs;
    for (size_t later = plan_.groups; later < plan_.known_slots; ++later) {
      // Two slots of the preamble have different sums of the antennas.
      if (later < plan_.preamble_slots && chains > 1) continue;
      const size_t earlier = later - plan_.groups;
      const bool summed = earlier < plan_.preamble_slots;
      Complex product = 0;
      for (size_t i = 0; i < antennas_ * chains; ++i) {
        const size_t k = i % chains;
        const Complex weight = summed ? plan_.preamble_weights[earlier * chains + k] : 1;
        product += std::conj(channels[earlier][summed ? i - k : i]) * weight * channels[later][i];
      }
      const double variance = 1.0 / Known(earlier).pulses().length +
                              (summed ? chains : 1.0) / Known(later).pulses().length;
      const size_t count = summed && chains > 1 ? 0 : channels.length;
      const double energy =
          dsp::Energy(channels[earlier], count) + dsp::Energy(channels[later], count);
      pairs.push_back({WideComplex(product) * (2 / variance), Centre(later) - Centre(earlier),
                       energy / variance});
    }
    return pairs;
  }

  // Whether the visits differ by three standard errors more than noise would make them.
  bool Moves(const std::vector<Pair>& pairs, double turn) const {
    double changes = 0, values = 0;
    for (const auto& [product, lag, energy] : pairs) {
      if (energy == 0) continue;
      changes += energy - (product * std::polar(1.0, -turn * lag)).real();
      values += antennas_ * plan_.chains;
    }
    const double error =
        std::sqrt(1 / values + 1.0 / (antennas_ * plan_.preamble_slots * kSlotSymbols));
    return values > 0 && changes > values * (1 + 3 * error + 3 * error * error);
  }

  // What the matched filter makes of DC, nearly, for `count` symbol periods after `start`.
  void Tone(int64_t start, size_t count, Complex* out) const {
    const double cycles = -sync_.frequency * step_ * (1 + sync_.clock);
    dsp::Oscillate(cycles * (start + 1), cycles, count, out);
  }

  // Calls visit(column of the symbols, their count, the row of `fit`, the symbols) for each chain
  // of each known slot.
  template <class Visit>
  void ForKnownStreams(const Visit& visit) const {
    Samples weighted(kSlotSymbols);
    for (size_t i = 0, column = 0; i < plan_.known_slots; column += Known(i++).pulses().length) {
      for (size_t k = 0, at = i * plan_.chains; k < plan_.chains; ++k, ++at) {
        const bool opening = i < plan_.preamble_slots;
        if (opening) {
          dsp::Scale(Known(i).symbols(0), 0, plan_.preamble_weights[at], kSlotSymbols,
                     weighted.data());
        }
        visit(column, Known(i).pulses().length, size_t(plan_.known_antennas[at]),
              opening ? weighted.data() : Known(i).symbols(k));
      }
    }
  }

  // Least squares on all the known symbols for H, and for the DC that the means have left.
  Estimate Fit() {
    const size_t num_tx = plan_.num_tx, unknowns = num_tx + 1, count = plan_.known_symbols();
    Rows known(antennas_, count), x = Rows::Zeros(unknowns, count);
    for (size_t i = 0, column = 0; i < plan_.known_slots; column += Known(i++).pulses().length) {
      reader_.Read(sync_, Known(i).pulses(), plan_.known_starts[i], 1, known, column);
      Tone(plan_.known_starts[i], Known(i).pulses().length, x[num_tx] + column);
    }
    ForKnownStreams([&](size_t column, size_t length, size_t antenna, const Complex* symbols) {
      std::copy_n(symbols, length, x[antenna] + column);
    });
    dsp::Cholesky gram(unknowns);
    for (size_t i = 0; i < unknowns; ++i) {
      // Only neighbours share a slot.
      const size_t first = i == num_tx || i < plan_.chains ? 0 : i + 1 - plan_.chains;
      for (size_t j = first; j <= i; ++j) gram(i, j) = dsp::Dot(x[i], x[j], count);
    }
    gram.Factor(1e-9, 1e-6);

    Estimate found{};
    found.sync = sync_;
    found.channel = Rows(antennas_, num_tx);
    Samples dc(antennas_);
    Rows residuals(antennas_, count);
    std::vector<WideComplex> fit(unknowns);
    for (size_t a = 0; a < antennas_; ++a) {
      for (size_t l = 0; l < unknowns; ++l) fit[l] = dsp::Dot(x[l], known[a], count);
      gram.Forward(fit.data());
      gram.Backward(fit.data());
      std::copy_n(fit.begin(), num_tx, found.channel[a]);
      dsp::AddScaled(x[num_tx], -(dc[a] = Complex(fit[num_tx])), count, known[a]);
    }
    dsp::MatrixProduct(found.channel[0], x[0], antennas_, num_tx, count, residuals[0]);
    dsp::AddScaled(known[0], -1, known.values.size(), residuals[0]);
    whitener_ = WhitenerOf(residuals, unknowns);
    Report(found);

    Doubles variances(num_tx);
    double error = 0;
    for (size_t l = 0; l < num_tx; ++l) {
      fit.assign(unknowns, 0);
      fit[l] = 1;
      error += (variances[l] = gram.Forward(fit.data(), l)) / num_tx;
    }
    const float scale = 1 / std::sqrt(1 + plan_.chains * error);
    Rows identity = found.colouring = Rows::Zeros(antennas_, antennas_);
    for (size_t a = 0; a < antennas_; ++a) identity[a][a] = 1 / scale;
    whitener_.Undo(identity[0], antennas_, found.colouring[0]);
    found.known = std::move(known);
    found.y = Whitened(ReadData(dc), scale);
    found.h = Whitened(found.channel, 1);
    for (size_t a = 0; a < antennas_; ++a) {
      // The posterior mean, if the antenna's links are alike in power.
      const double power = std::max(dsp::Energy(found.h[a], num_tx) / num_tx - error, 0.0);
      found.snr += power;
      for (size_t l = 0; l < num_tx; ++l) found.h[a][l] *= scale * power / (power + variances[l]);
    }
    return found;
  }

  void Report(Estimate& found) const {
    const double earliest = *std::min_element(sync_.delays.begin(), sync_.delays.end());
    Doubles gains(plan_.num_tx);
    double total = 0;
    found.ordinary = whitener_.diagonal();
    for (size_t a = 0; a < antennas_; ++a) {
      double power = 1e-36;
      for (size_t l = 0; l < plan_.num_tx; ++l) {
        const double gain = dsp::Power(WideComplex(found.channel[a][l]));
        power += gain * plan_.duty[l], gains[l] += gain, total += gain;
      }
      found.power_db.push_back(10 * std::log10(power));
      found.noise_db.push_back(10 * std::log10(whitener_.powers()[a]));
      found.skew.push_back(sync_.delays[a] - earliest);
      found.ordinary &= power > kFaintAntenna * whitener_.powers()[a];
    }
    for (const double gain : gains) found.ordinary &= gain * plan_.num_tx > kFaintLinks * total;
  }

  Rows ReadData(const Samples& dc) {
    const size_t length = plan_.data.length, period = length + 1;
    Rows y(antennas_, plan_.data_slots * length);
    Samples tone(y.length), run;
    for (size_t i = 0, done = 0; i < plan_.pilots; done = plan_.run_ends[i++]) {
      const size_t count = plan_.run_ends[i] - done;
      const int64_t start = plan_.known_starts[plan_.known_slots - plan_.pilots + i] -
                            static_cast<int64_t>(count * period);
      reader_.Read(sync_, plan_.data, start, count, y, done * length);
      run.resize(count * period);
      Tone(start, run.size(), run.data());
      for (size_t slot = 0; slot < count; ++slot) {
        std::copy_n(&run[slot * period], length, &tone[(done + slot) * length]);
      }
    }
    for (size_t a = 0; a < antennas_; ++a) dsp::AddScaled(tone.data(), -dc[a], y.length, y[a]);
    return y;
  }

  Rows Whitened(const Rows& rows, float scale) const {
    Rows white(rows.count, rows.length);
    whitener_.Apply(rows[0], rows.length, white[0]);
    dsp::Scale(white[0], 0, scale, white.values.size(), white[0]);
    return white;
  }

  const Plan& plan_;
  const size_t antennas_;
  const double step_;
  Reader reader_;
  const float floor_;  // of the noise: single precision shows nothing weaker
  SyncState sync_;
  std::vector<KnownSlot> slots_;  // those of the preamble, then one for every training slot
  dsp::Whitener whitener_;
};

}  // namespace

Estimate EstimateBurst(const Plan& plan, const Streams& streams, SyncState sync,
                       const uint8_t* header) {
  [[maybe_unused]] const FlushSubnormals flush;
  const Rows opening = PreambleSymbols(plan, header);
  return Estimator(plan, streams, std::move(sync), opening[0]).Run();
}

}  // namespace rcsm::switched
