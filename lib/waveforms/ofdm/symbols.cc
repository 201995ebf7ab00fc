#include "waveforms/ofdm/symbols.h"

namespace rcsm::ofdm {
namespace {

// A symbol that is longer by this many samples leaks between its subcarriers at −43 dB.
constexpr double kHarmlessStretch = 0.015;

// Moves each sample of the window whose spectrum is `bins` along its derivative, to where the
// transmitter's clock had it.
void Unstretch(const Format& format, double drift, Complex* bins) {
  const int points = format.points, middle = points / 2;
  Samples slopes(points);
  for (int i = 0; i < points; ++i) slopes[i] = bins[i] * Complex(0, i < middle ? i : i - points);
  format.fft->Backward(slopes.data(), slopes.data());
  for (int i = 0; i < points; ++i) slopes[i] *= i - middle;
  format.fft->Forward(slopes.data(), slopes.data());
  AddScaled(slopes.data(), drift * 2 * M_PI / (double(points) * points), points, bins);
}

constexpr size_t kExactEvery = 32;  // symbols, between which a ramp's rounding errors add up

// An antenna's samples from `begin` on; in `spare`, filled up with `fill`, if some are missing.
const Complex* Window(const Streams& streams, size_t antenna, int64_t begin, Complex fill,
                      Samples& spare) {
  if (begin >= 0 && begin + spare.size() <= streams.length) return streams.row(antenna) + begin;
  for (size_t i = 0; i < spare.size(); ++i) {
    spare[i] = begin + i < streams.length ? streams.row(antenna)[begin + i] : fill;
  }
  return spare.data();
}

}  // namespace

Samples ReadSymbols(const Format& format, const Streams& streams,
                    const std::vector<AntennaSync>& syncs, double drift, const Numbers& numbers) {
  const size_t count = numbers.size();
  const size_t points = format.points, used = format.used(), antennas = streams.antennas;
  Samples out(antennas * count * used), spare(points);
  Rows carriers(antennas, points), bins(antennas, points);
  for (size_t n = 0; n < antennas; ++n) Oscillate(0, -syncs[n].frequency, points, carriers[n]);
  const float unit = 1 / std::sqrt(float(points));
  const Samples growth = drift ? format.Ramp(drift * format.symbol(), used) : Samples();
  Samples ramp;
  int64_t slip = 0;
  for (size_t t = 0; t < count; ++t) {
    // The window opens a margin early, on a whole sample. A ramp of phase undoes both.
    const int64_t sent = format.sync() + numbers[t] * format.symbol() + format.prefix;
    const double late = drift * (sent + points / 2);
    if (t % kExactEvery == 0 || numbers[t] != numbers[t - 1] + 1 || std::abs(late - slip) > 0.5) {
      slip = std::llrint(late);
      ramp = format.Ramp(late - slip + format.margin(), used);
    } else if (drift) {
      Multiply(ramp.data(), growth.data(), used, ramp.data());
    }
    double cycles = 0;
    Complex turn = 1;
    for (size_t n = 0; n < antennas; ++n) {
      const AntennaSync& antenna = syncs[n];
      const int64_t begin = antenna.start + sent + slip - int64_t(format.margin());
      if (antenna.frequency * begin != cycles) turn = Phasor(-(cycles = antenna.frequency * begin));
      Mix(Window(streams, n, begin, antenna.dc, spare), antenna.dc, turn * (antenna.gain * unit),
          carriers[n], points, bins[n]);
    }
    format.fft->Forward(bins[0], bins[0], antennas);
    for (size_t n = 0; n < antennas; ++n) {
      if (std::abs(drift) * points > kHarmlessStretch) Unstretch(format, drift, bins[n]);
      Pick(bins[n], format.bins.data(), ramp.data(), used, &out[(n * count + t) * used]);
    }
  }
  return out;
}

Samples SeparateTraining(const Format& format, const Layout& layout, const Samples& symbols,
                         const Numbers& rows, const Doubles& phases) {
  const size_t data = format.data(), num_tx = layout.num_tx;
  const size_t stride = phases.size() * format.used(), antennas = symbols.size() / stride;
  Samples undo(data), values(data), out(antennas * rows.size() * data);
  for (size_t d = 0; d < data; ++d) undo[d] = std::conj(format.known[kReferenceSymbols * data + d]);
  for (size_t t = 0; t < rows.size(); ++t) {
    const Complex back = Phasor(-phases[rows[t]]);
    for (size_t n = 0; n < antennas; ++n) {
      Mix(&symbols[n * stride + rows[t] * format.used()], 0, back, undo.data(), data,
          values.data());
      Complex* round = &out[(n * rows.size() + t / num_tx * num_tx) * data];
      for (size_t first = 0; first < num_tx; ++first) {
        Complex* row = round + (t + first) % num_tx * data;
        for (size_t d = first; d < data; d += num_tx) std::memcpy(row + d, &values[d], sizeof *row);
      }
    }
  }
  return out;
}

}  // namespace rcsm::ofdm
