#include "waveforms/ofdm/timing.h"

namespace rcsm::ofdm {
namespace {

constexpr double kLargestDrift = 3e-3;
constexpr int kShifts = 33;  // of a window, by 64ths of the FFT and up to a quarter of it each way

// The power at each delay of `rows`, (count, points) impulse responses, less what noise may give.
// It is all 0 below `least_snr`, where spikes of noise could pass for paths.
Floats Profile(const Complex* rows, size_t count, size_t points, float least_snr) {
  Floats power = ColumnEnergies(rows, count, points);
  const float median = Median(power);
  const float floor = median * (1 + 4 / std::sqrt(float(count)) + 4.0f / count);
  float total = 0;
  for (float& value : power) total += value = value > floor ? value - median : 0;
  if (total < least_snr * points * median) power.assign(points, 0);
  return power;
}

// How far, on average, a profile's power lies outside the prefix at each shift of the window.
struct Spill {
  Spill(const Format& format, const Floats& profile) {
    const int points = format.points, step = format.bands();
    const float total = std::accumulate(profile.begin(), profile.end(), 0.0f);
    // A slight pull to the middle decides among the shifts that spill nothing.
    const float margin = format.margin(), pull = 0.01f / margin;
    std::array<float, kShifts> costs = {};
    for (int i = 0; i < points; ++i) {
      if (!(profile[i] > 0)) continue;
      const float delay = i < points / 2 ? i : i - points, share = profile[i] / total;
      for (int s = 0; s < kShifts; ++s) {
        const float distance =
            std::min(std::abs(delay - (s - kShifts / 2) * float(step)), 2 * margin + 8);
        const float spill = share * 0.5f * (distance - margin + std::abs(distance - margin));
        spills[s] += spill;
        costs[s] += spill + share * pull * distance * distance;
      }
    }
    empty = !(total > 0);
    best = empty ? kShifts / 2 : std::min_element(costs.begin(), costs.end()) - costs.begin();
  }

  std::array<float, kShifts> spills = {};
  bool empty;
  int best;
};

// The impulse responses, (antennas, L, points), that a training block shows.
Samples ImpulseResponses(const Format& format, const Layout& layout, const Samples& block,
                         size_t antennas) {
  const size_t data = format.data(), points = format.points, length = layout.training_length;
  const Samples responses =
      SeparateTraining(format, layout, block, Count(0, length), Doubles(length));
  Samples out = Zeros(antennas * length * points);
  // A Hann window, and a line across each pilot and the centre, keep the sidelobes low.
  const int lowest = format.tones[0], span = format.tones[data - 1] - lowest + 1;
  Samples hann(span);
  Oscillate(1.0 / (span + 1), 1.0 / (span + 1), span, hann.data());
  for (Complex& weight : hann) weight = 1 - weight.real();
  for (size_t row = 0; row < antennas * length; ++row) {
    const Complex* values = &responses[row * data];
    Complex* line = &out[row * points];
    size_t from = 0;
    for (const size_t d : format.gaps) {
      line = std::copy(values + from, values + d, line);
      const int gap = format.tones[d] - format.tones[d - 1];
      for (int i = 1; i < gap; ++i)
        *line++ = values[d - 1] + (values[d] - values[d - 1]) * (float(i) / gap);
      from = d;
    }
    std::copy(values + from, values + data, line);
    Multiply(&out[row * points], hann.data(), span, &out[row * points]);
  }
  format.fft->Backward(out.data(), out.data(), antennas * length);
  return out;
}

// Moves the starts and returns the profile. Antennas keep one window unless it costs them, since
// an interferer has one direction only among samples that were taken together.
Floats PlaceWindows(const Format& format, const Layout& layout, const Samples& block,
                    SyncState& sync) {
  constexpr float kCostlySpill = 0.25f;  // 64ths of the FFT, which leave an error at −21 dB
  const size_t antennas = sync.antennas.size(), rows = layout.training_length;
  const size_t points = format.points;
  const Samples taps = ImpulseResponses(format, layout, block, antennas);
  const auto profile = Profile(sync.whitener.Apply(taps).data(), antennas * rows, points, 0.2f);
  const Spill all(format, profile);
  const float costly = kCostlySpill * format.bands();
  const bool fits = !all.empty && all.spills[all.best] < 0.1f * costly / antennas;
  for (size_t n = 0; n < antennas; ++n) {
    int shift = all.best;
    if (!fits) {
      const Spill own(format, Profile(&taps[n * rows * points], rows, points, 1));
      if (own.spills[shift] - own.spills[own.best] > costly) shift = own.best;
    }
    sync.antennas[n].start += (shift - kShifts / 2) * int(format.bands());
  }
  return profile;
}

// By how many samples `later` lags `earlier`, two whitened training blocks; NaN if they are unlike.
// Each antenna may have turned by a phase of its own.
double Lag(const Format& format, const Samples& earlier, const Samples& later, size_t antennas) {
  const size_t used = format.used(), data = format.data(), points = format.points;
  const size_t stride = later.size() / antennas;
  Samples products = Zeros(antennas * data), taps = Zeros(antennas * points);
  for (size_t n = 0; n < antennas; ++n) {
    for (size_t row = n * stride; row < (n + 1) * stride; row += used) {
      AddProducts(&earlier[row], &later[row], 1, data, &products[n * data]);
    }
    for (size_t d = 0; d < data; ++d) taps[n * points + format.bins[d]] = products[n * data + d];
  }
  format.fft->Backward(taps.data(), taps.data(), antennas);
  const Floats power = ColumnEnergies(taps.data(), antennas, points);
  const size_t peak = ArgMax(power);
  const float mean = std::accumulate(power.begin(), power.end(), 0.0f) / points;
  if (!(power[peak] > mean * (1 + 4 / std::sqrt(float(antennas)) + 5.0f / antennas))) return NAN;

  // Newton's method on the logarithm of the power, which is concave all over the main lobe.
  double lag = peak < points / 2 ? double(peak) : double(peak) - points;
  Samples omegas(data);
  for (size_t d = 0; d < data; ++d) omegas[d] = format.tones[d] * float(2 * M_PI / points);
  for (int pass = 0; pass < 2; ++pass) {
    Samples weights = format.Ramp(-lag, data);
    weights.resize(3 * data);
    for (const size_t at : {data, 2 * data})
      Multiply(&weights[at - data], omegas.data(), data, &weights[at]);
    double value = 0, slope = 0, curve = 0;
    for (size_t n = 0; n < antennas; ++n) {
      WideComplex sums[3];
      for (size_t i = 0; i < 3; ++i) sums[i] = Dot(&weights[i * data], &products[n * data], data);
      value += Power(sums[0]);
      slope -= 2 * (sums[1] * std::conj(sums[0])).imag();
      curve += 2 * (Power(sums[1]) - (sums[2] * std::conj(sums[0])).real());
    }
    lag += std::clamp(slope / (slope * slope / value - curve), -0.5, 0.5);
  }
  return lag;
}

}  // namespace

Timing MeasureTiming(const Format& format, const Layout& layout, const Streams& streams,
                     SyncState& sync) {
  const auto read = [&](size_t block, double drift) {
    return ReadSymbols(format, streams, sync.antennas, drift,
                       Count(layout.training_starts[block], layout.training_length));
  };
  const auto time = [&](size_t block) {
    const double middle = layout.training_starts[block] + layout.training_length / 2.0;
    return format.sync() + middle * format.symbol();
  };
  Timing timing{0, false, PlaceWindows(format, layout, read(0, 0), sync)};

  // Each block is read where the drift so far puts it, and compared with the one before.
  Samples earlier = sync.whitener.Apply(read(0, 0));
  double gained = 0, elapsed = 0, assumed = 0;
  for (size_t block = 1; block < layout.blocks(); ++block) {
    Samples later = sync.whitener.Apply(read(block, timing.drift));
    const double moved = timing.drift * time(block) - assumed;
    const double step = moved + Lag(format, earlier, later, streams.antennas);
    const double interval = time(block) - time(block - 1);
    assumed += moved;
    earlier = std::move(later);
    if (!(std::abs(step) < kLargestDrift * interval)) continue;
    timing.drift = (gained += step) / (elapsed += interval);
    timing.measured = true;
  }
  // The windows were placed for the first block, which drift must not move.
  for (AntennaSync& antenna : sync.antennas) antenna.start -= std::llrint(timing.drift * time(0));
  return timing;
}

}  // namespace rcsm::ofdm
