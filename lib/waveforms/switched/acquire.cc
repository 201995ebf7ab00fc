#include "waveforms/switched/acquire.h"

#include <array>
#include <numeric>

#include "dsp/fft.h"
#include "dsp/vectors.h"
#include "dsp/whiten.h"
#include "fec/convolutional.h"
#include "waveforms/header_bytes.h"
#include "waveforms/switched/read.h"

namespace rcsm::switched {
namespace {

constexpr float kLeastEnergy = 1e-30f;
constexpr size_t kFftSize = 512;  // the two words of a slot give lobes that are 14 bins apart
constexpr double kAliased = 0.4;  // cycles a symbol

// The share of its energy that an antenna must have in the sync words, to be given its own delay.
// Noise passes at one lag in 10¹⁰.
constexpr float kOwnShare = 0.4f;

// Where the parabola through three values peaks, from −0.5 to 0.5.
double Vertex(float before, float at, float after) {
  const float curvature = 2 * at - before - after;
  return curvature > 0 ? std::clamp(0.5 * (after - before) / curvature, -0.5, 0.5) : 0;
}

void Normalise(Rows& y) {
  for (size_t a = 0; a < y.count; ++a) {
    const float energy = dsp::Energy(y[a], y.length);
    dsp::Scale(y[a], 0, energy > kLeastEnergy ? 1 / std::sqrt(energy) : 0, y.length, y[a]);
  }
}

// How many independent values the antennas and slots of `y` amount to.
float DegreesOfFreedom(const Rows& y) {
  float trace = 0, squares = kLeastEnergy;
  for (size_t first = 0; first < y.length; first += kSlotSymbols) {
    for (size_t a = 0; a < y.count; ++a) {
      const float energy = dsp::Energy(y[a] + first, kSlotSymbols);
      trace += energy;
      squares += energy * energy;
      for (size_t b = 0; b < a; ++b) {
        squares += 2 * dsp::Power(dsp::Dot(y[a] + first, y[b] + first, kSlotSymbols));
      }
    }
  }
  return std::max(trace * trace / squares, 1.f);
}

struct Peak {
  double frequency;  // cycles a symbol
  float evidence;
};

// The periodogram of the sync words, summed over antennas and slots: each has its own channel.
Peak FindFrequency(const PreambleFormat& format, const Rows& y) {
  const size_t slots = y.length / kSlotSymbols;
  Samples spectra(slots * kFftSize), sums = dsp::Zeros(kFftSize);
  float energy = kLeastEnergy;
  for (size_t a = 0; a < y.count; ++a) {
    dsp::Clear(spectra.data(), spectra.size());
    for (size_t slot = 0; slot < slots; ++slot) {
      for (size_t i = 0; i < kSyncSymbols; ++i) {
        const Complex value = y[a][slot * kSlotSymbols + SyncPlace(i)];
        spectra[slot * kFftSize + SyncPlace(i)] = value * format.words[slot * kSyncSymbols + i];
        energy += dsp::Power(value);
      }
    }
    dsp::Fft::OfSize(kFftSize).Forward(spectra.data(), spectra.data(), slots);
    for (size_t first = 0; first < spectra.size(); first += kFftSize) {
      dsp::AddProducts(&spectra[first], &spectra[first], 1, kFftSize, sums.data());
    }
  }
  const size_t bin = dsp::Largest(sums.data(), kFftSize);
  const auto at = [&](size_t i) { return sums[i % kFftSize].real(); };
  const double place = (bin + Vertex(at(bin + kFftSize - 1), at(bin), at(bin + 1))) / kFftSize;
  // By chance the share is Beta(d, 15 d). This follows the point that it passes once in 10¹¹.
  const float share = at(bin) / (kSyncSymbols * energy);
  const float margin = 0.8f * std::pow(DegreesOfFreedom(y), -0.54f);
  return {place - std::round(place), (share - 1.f / kSyncSymbols) / margin};
}

// Each antenna's own delay, within `skew` of `position`, if it plainly has one; or that of all.
Doubles FindDelays(const PreambleFormat& format, Reader& reader, double frequency, int64_t position,
                   size_t slots, bool each_its_own) {
  const size_t step = format.pulses.samples_per_symbol, width = format.taps.size();
  const size_t reach = each_its_own ? format.max_skew + 2 : step + 1, lags = 2 * reach + 1;
  std::vector<int32_t> neighbours(width), offsets(slots * kSyncSymbols);
  std::iota(neighbours.begin(), neighbours.end(), 0);
  for (size_t i = 0; i < offsets.size(); ++i) {
    offsets[i] = step * SyncTime(i);
  }
  const Floats ones(offsets.size(), 1);
  Samples filtered(offsets.back() + lags), powers(filtered.size());
  Samples sums(lags), shares(lags), total = dsp::Zeros(lags);
  // A symbol lies halfway between two samples.
  const auto peak = [&](const Samples& row, size_t from, size_t count) {
    const size_t lag = from + dsp::Largest(&row[from], count);
    const double fraction = Vertex(row[lag - 1].real(), row[lag].real(), row[lag + 1].real());
    return position + (lag + 0.5 - reach) + fraction;
  };
  Doubles delays(reader.antennas(), NAN);
  for (size_t a = 0; a < delays.size(); ++a) {
    const int64_t first = position - static_cast<int64_t>(reach + width / 2);
    dsp::Filter(reader.Mixed(a, frequency, first, filtered.size() + width - 1),
                {neighbours.data(), format.taps.data(), width}, 0, filtered.size(),
                filtered.data());
    // Sums of squares of the samples themselves could overflow.
    const float scale = 1 / std::sqrt(dsp::Energy(filtered.data(), filtered.size()) + kLeastEnergy);
    dsp::Scale(filtered.data(), 0, scale, filtered.size(), filtered.data());
    dsp::Clear(shares.data(), lags);
    for (size_t i = 0; i < offsets.size(); i += kSyncSymbols) {
      const dsp::Taps words{&offsets[i], &format.words[i], kSyncSymbols};
      dsp::Filter(filtered.data(), words, 0, lags, sums.data());
      dsp::AddProducts(sums.data(), sums.data(), 1.f / kSyncSymbols, lags, shares.data());
    }
    // Over the energy at each lag, since data on other antennas may be much the stronger.
    dsp::Clear(powers.data(), powers.size());
    dsp::AddProducts(filtered.data(), filtered.data(), 1, powers.size(), powers.data());
    dsp::Filter(powers.data(), {offsets.data(), ones.data(), ones.size()}, 1e-6, lags, sums.data());
    dsp::AddScaled(shares.data(), 1 / sums[reach].real(), lags, total.data());
    const Samples fits = shares;
    for (size_t lag = 0; lag < lags; ++lag) shares[lag] /= sums[lag].real();
    const size_t best = 1 + dsp::Largest(&shares[1], lags - 2);
    if (each_its_own && shares[best].real() > kOwnShare) delays[a] = peak(fits, best, 1);
  }
  const double common = peak(total, reach - step, 2 * step + 1);
  for (double& delay : delays) delay = std::isnan(delay) ? common : delay;
  return delays;
}

// The header's soft symbols, (kSlots, kPartSymbols), from slots that turn by `frequency` a symbol.
Samples CombineHeader(const PreambleFormat& format, Rows y, double frequency) {
  const size_t slots = y.length / kSlotSymbols;
  std::array<Complex, kSlotSymbols> turn;
  dsp::Oscillate(0, -frequency, kSlotSymbols, turn.data());
  Rows channels(y.count, slots), residuals(y.count, slots * kSyncSymbols);
  for (size_t a = 0; a < y.count; ++a) {
    for (size_t slot = 0; slot < slots; ++slot) {
      Complex *symbols = y[a] + slot * kSlotSymbols, *rest = residuals[a] + slot * kSyncSymbols;
      dsp::Multiply(symbols, turn.data(), kSlotSymbols, symbols);
      const float* words = &format.words[slot * kSyncSymbols];
      for (size_t i = 0; i < kSyncSymbols; ++i) rest[i] = symbols[SyncPlace(i)] * words[i];
      channels[a][slot] = dsp::Mean(rest, kSyncSymbols);
      dsp::Scale(rest, channels[a][slot], 1, kSyncSymbols, rest);
    }
  }
  const dsp::Whitener whitener(residuals[0], y.count, residuals.length, 1e-6f / y.length, false);
  const Samples white = whitener.Apply(y.values), gains = whitener.Apply(channels.values);
  Samples parts = dsp::Zeros(kSlots * kPartSymbols);
  for (size_t i = 0; i < gains.size(); ++i) {
    dsp::AddScaled(&white[i * kSlotSymbols + kWordSymbols], std::conj(gains[i]), kPartSymbols,
                   &parts[PartOf(i % slots) * kPartSymbols]);
  }
  return parts;
}

// The header in `parts`, or nothing if its CRC fails.
std::string Decode(const PreambleFormat& format, const Samples& parts, bool conjugate) {
  std::array<float, 2 * kSlots * kPartSymbols> llrs;
  for (size_t i = 0; i < llrs.size(); ++i) {
    const Complex symbol = parts[i % kSlots * kPartSymbols + i / kSlots / 2];
    llrs[i] = i / kSlots % 2 == 0 ? -symbol.real() : conjugate ? symbol.imag() : -symbol.imag();
  }
  std::array<uint8_t, kHeaderBits> bits;
  fec::ViterbiDecode(llrs.data(), kHeaderBits, bits.data());
  return HeaderBytes(bits.data(), format.scrambler.data(), kHeaderBits);
}

Preamble Attempt(const PreambleFormat& format, const Streams& streams, int64_t position,
                 size_t slots, bool own_delays) {
  const double step = format.pulses.samples_per_symbol;
  Reader reader(streams);
  Preamble found{{0, Doubles(streams.antennas, position + 0.5), 0}, 0, {}, false};
  Rows y;
  const auto look = [&] {
    y = reader.Read(found.sync, format.pulses, 0, slots);
    Normalise(y);
    const Peak peak = FindFrequency(format, y);
    found.sync.frequency += peak.frequency / step;
    found.evidence = peak.evidence;
    return peak.frequency;
  };
  look();
  // The words gain from their true delays, and most of all where the antennas' differ.
  if (found.evidence < 0.3f) return found;
  if (const double first = found.sync.frequency; std::abs(first) * step > kAliased) {
    // One sample a symbol cannot tell it from its alias, but the filter can once it is moved there.
    look();
    const Preamble kept = found;
    found.sync.frequency = first - std::copysign(1 / step, first);
    look();
    if (kept.evidence > found.evidence) found = kept;
  }
  found.sync.delays = FindDelays(format, reader, found.sync.frequency, position, slots, own_delays);
  const double rest = look();
  if (!found.likely()) return found;
  const Samples parts = CombineHeader(format, std::move(y), rest);
  found.header = Decode(format, parts, false);
  if (found.header.empty()) {
    // The sync words are real, so they look the same with I and Q swapped.
    found.header = Decode(format, parts, true);
    found.swapped = !found.header.empty();
  }
  return found;
}

}  // namespace

Preamble Acquire(const PreambleFormat& format, const Streams& streams, int64_t position,
                 size_t slots, bool may_have_interferer) {
  Preamble plain = Attempt(format, streams, position, slots, true);
  if (!plain.header.empty() || !may_have_interferer || streams.antennas < 2) return plain;
  Rows rows(streams.antennas, streams.length);
  for (size_t a = 0; a < rows.count; ++a) {
    dsp::Scale(streams.row(a), dsp::Mean(streams.row(a), rows.length), 1, rows.length, rows[a]);
  }
  const dsp::Whitener whitener(rows[0], rows.count, rows.length, kLeastEnergy, false);
  if (whitener.diagonal()) return plain;
  const Samples white = whitener.Apply(rows.values);
  Preamble nulled =
      Attempt(format, {white.data(), rows.count, rows.length, rows.length}, position, slots, false);
  return !nulled.header.empty() || nulled.evidence > plain.evidence ? nulled : plain;
}

}  // namespace rcsm::switched
