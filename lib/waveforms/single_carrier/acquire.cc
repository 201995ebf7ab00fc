#include "waveforms/single_carrier/acquire.h"

#include <numeric>

#include "dsp/fft.h"

namespace rcsm::single_carrier {
namespace {

constexpr size_t kFrequenciesPerSymbol = 4;

// How much better an antenna must fit its own delay than the common one, in units of its noise.
constexpr float kSkewEvidence = 16;

// An antenna with this share of its power in the sync words is within a symbol of them: no
// sidelobe reaches a third of it.
constexpr float kAlignedShare = 0.4f;

// Each row scaled to mean power 1, or to 0 if it is dead.
Rows Normalised(const Rows& rows) {
  Rows scaled(rows.count, rows.length);
  for (size_t a = 0; a < rows.count; ++a) {
    const double energy = Energy(rows[a], rows.length) + 1e-28;
    Scale(rows[a], 0, std::sqrt(rows.length / energy), rows.length, scaled[a]);
  }
  return scaled;
}

// From 1, if the rows are independent, to their number, if they are all the same.
double Likeness(const Rows& rows) {
  const double count = rows.length;
  double total = 0;
  for (size_t a = 0; a < rows.count; ++a) {
    for (size_t b = 0; b <= a; ++b) {
      total += (a == b ? 1 : 2) * Power(Dot(rows[a], rows[b], rows.length));
    }
  }
  return std::max(1.0, total / (count * count * rows.count) - rows.count / count);
}

// The power at each place of `rows`, two for each antenna: for each antenna, and for all.
struct Profiles {
  explicit Profiles(const Rows& rows) : sum(ColumnEnergies(rows[0], rows.count, rows.length)) {
    for (size_t row = 0; row < rows.count; row += 2) {
      each.push_back(ColumnEnergies(rows[row], 2, rows.length));
    }
  }

  Floats sum;
  std::vector<Floats> each;
};

// The top of a parabola through the largest value and its neighbours, which wrap round.
double Peak(const Floats& values) {
  const size_t best = ArgMax(values), size = values.size();
  const double before = values[(best + size - 1) % size], after = values[(best + 1) % size];
  return best + (after - before) / std::max(4 * values[best] - 2 * (before + after), 1e-30);
}

// How well `received` (antennas, 2 · length) fits the words at each frequency.
Profiles Spectra(const Rows& received, const Rows& words) {
  const size_t length = words.length, size = kFrequenciesPerSymbol * length;
  Rows spectra = Rows::Zeros(2 * received.count, size);
  for (size_t row = 0; row < spectra.count; ++row) {
    Multiply(received[0] + row * length, words[row % 2], length, spectra[row]);
  }
  Fft::OfSize(size).Forward(spectra[0], spectra[0], spectra.count);
  return Profiles(spectra);
}

// Moves each antenna's delay to where it has the words.
void FindDelays(SyncState& sync) {
  const Format& format = *sync.format;
  const size_t step = format.samples_per_symbol, length = format.sync_words.length;
  const size_t lags = 2 * format.max_skew + 1;
  std::vector<int64_t> times((format.half_stride + length - 1) * step + lags);
  std::iota(times.begin(), times.end(), -static_cast<int64_t>(format.max_skew));
  SyncState by_sample = sync;
  by_sample.step = 1;
  const Rows received = Normalised(Resampler(by_sample).Read(times));
  Rows sums(2 * received.count, lags);
  std::vector<int32_t> offsets(length);
  Floats signs(length);

  for (size_t half = 0; half < 2; ++half) {
    for (size_t t = 0; t < length; ++t) {
      offsets[t] = (half * format.half_stride + t) * step;
      signs[t] = format.sync_words[half][t].real();
    }
    for (size_t a = 0; a < received.count; ++a) {
      Filter(received[a], {offsets.data(), signs.data(), length}, 0, lags, sums[2 * a + half]);
    }
  }
  const Profiles fits(sums);
  const size_t common = ArgMax(fits.sum);
  for (size_t a = 0; a < received.count; ++a) {
    const Floats& own = fits.each[a];
    const bool differs = own[ArgMax(own)] - own[common] > kSkewEvidence * length;
    sync.delays[a] += Peak(differs ? own : fits.sum) - format.max_skew;
  }
}

}  // namespace

bool Acquire(SyncState& sync) {
  const Rows& words = sync.format->sync_words;
  const size_t span = (sync.format->half_stride + words.length) * sync.format->samples_per_symbol;
  sync.MeasureDc(std::max(sync.delays[0], 0.0), span);
  sync.frequency = 0;
  const Rows received =
      Normalised(Resampler(sync).Read(sync.format->PreambleTimes(0, words.length)));
  const Profiles spectra = Spectra(received, words);
  // Without sync words each value is a sum of 2N exponentials. Antennas that hear the same thing,
  // such as a payload, make them fewer and larger.
  const double terms = 2.0 * received.count, likeness = Likeness(received);
  const double threshold = terms + 7 * std::sqrt(terms * likeness) + 24 * likeness;
  const size_t best = ArgMax(spectra.sum);
  if (!(spectra.sum[best] >= threshold * words.length)) return false;
  sync.frequency = std::remainder(Peak(spectra.sum) / spectra.sum.size(), 1.0) / sync.step;
  const float aligned = kAlignedShare * 2 * words.length * words.length;
  const auto misaligned = [&](const Floats& own) { return own[best] < aligned; };
  if (!sync.has_beams() && std::any_of(spectra.each.begin(), spectra.each.end(), misaligned)) {
    FindDelays(sync);
  }
  return true;
}

}  // namespace rcsm::single_carrier
