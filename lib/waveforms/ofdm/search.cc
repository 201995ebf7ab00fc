// Each sample is multiplied by the one a period before. Over a sync word the products follow a
// pattern of signs that sums to 0, so a tone cancels. The score is the share of the products'
// variance that the pattern explains, which no gain changes.
#include "waveforms/ofdm/search.h"

#include "dsp/whiten.h"
#include "simd/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "waveforms/ofdm/search.cc"
#include <hwy/foreach_target.h>

#include "dsp/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::ofdm::HWY_NAMESPACE {
using namespace dsp::HWY_NAMESPACE;

// Products are summed over quarters of a period.
constexpr size_t kQuarters = 4, kTerms = kQuarters * (kSyncBlocks - 1);
constexpr size_t kPositions = 7 * 4 * kQuarters + 2 * kQuarters;  // a block, and a period each side
constexpr size_t kSums = kPositions + kTerms;

// Noise scores above x with probability (1 − x)^46: here 6e-4, which Acquire soon rejects.
constexpr float kThreshold = 0.15f;
constexpr float kBeyondBorder = 0.85f;
constexpr float kRounding = 1e-4f;  // keeps a pure tone's rounding errors from scoring

struct Scores {
  float best[kPositions] = {};
  float real[kPositions], imag[kPositions];  // of the correlation, where `best` is above 0
};

// The products, summed over the antennas and each of kSums quarters, at the start of the result.
Samples QuarterSums(const Streams rows, size_t period) {
  const size_t length = rows.length - period;
  Samples sums(length);
  Complex* values = sums.data();
  for (size_t i = 0; i < length; i += kStep) {
    Vector by_real = Repeat(0), by_imag = Repeat(0);
    for (size_t n = 0; n < rows.antennas; ++n) {
      const Vector earlier = Load(rows.row(n) + i), later = Load(rows.row(n) + i + period);
      by_real = MulAdd(Reals(earlier), later, by_real);
      by_imag = MulAdd(Imaginaries(earlier), later, by_imag);
    }
    Store(by_real - TimesJ(by_imag), values + i);
  }
  for (size_t count = length / 2; count >= kSums; count /= 2) {
    for (size_t i = 0; i < count; i += kStep) {
      const Vector low = Load(values + 2 * i), high = Load(values + 2 * i + kStep);
      Store(Evens(low, high) + Odds(low, high), values + i);
    }
  }
  return sums;
}

// Raises `scores` where `rows` score higher, and above the threshold. Returns whether they do.
bool Score(const Streams& rows, size_t period, Scores& scores) {
  const Samples sums = QuarterSums(rows, period);
  float real[kSums], imag[kSums], power[kSums], level = 1e-36f;
  // Squares of products would leave the range of a float at gains that the products do not.
  for (size_t i = 0; i < kSums; i += kQuarters) level += std::abs(sums[i].real());
  for (size_t i = 0; i < kSums; ++i) real[i] = sums[i].real() * (1 / level);
  for (size_t i = 0; i < kSums; ++i) imag[i] = sums[i].imag() * (1 / level);
  for (size_t i = 0; i < kSums; ++i) power[i] = real[i] * real[i] + imag[i] * imag[i];
  for (float* part : {real, imag, power}) {
    for (size_t i = 0; i + kQuarters < kSums; ++i) {
      part[i] = (part[i] + part[i + 1]) + (part[i + 2] + part[i + 3]);
    }
  }
  float score[kPositions], along_real[kPositions], along_imag[kPositions];
  for (size_t i = 0; i < kPositions; ++i) {
    float reals[2] = {}, imags[2] = {}, energy = 0;
#pragma GCC unroll 12
    for (size_t j = 0; j < kSyncBlocks - 1; ++j) {
      reals[kSyncProducts[j] < 0] += real[i + j * kQuarters];
      imags[kSyncProducts[j] < 0] += imag[i + j * kQuarters];
      energy += power[i + j * kQuarters];
    }
    const float a = reals[0] - reals[1], b = imags[0] - imags[1];
    const float c = reals[0] + reals[1], d = imags[0] + imags[1];
    score[i] = (a * a + b * b) / (kTerms * (1 + kRounding) * energy - c * c - d * d + 1e-30f);
    along_real[i] = a;
    along_imag[i] = b;
  }
  int above = 0;
  for (const float value : score) above += value > kThreshold;
  for (size_t i = 0; above && i < kPositions; ++i) {
    if (score[i] > kThreshold && score[i] > scores.best[i]) {
      scores.best[i] = score[i];
      scores.real[i] = along_real[i];
      scores.imag[i] = along_imag[i];
    }
  }
  return above;
}

// Whitening suppresses an interferer, but also a signal that has few directions of many. So the
// antennas are scored both ways, unless whitening changes nothing.
bool ScoreWhitened(const Streams& block, size_t period, Scores& scores) {
  const size_t antennas = block.antennas, span = block.length;
  Samples rows(antennas * span);
  for (size_t n = 0; n < antennas; ++n) {
    Scale(block.row(n), Mean(block.row(n), span), 1, span, &rows[n * span]);
  }
  const Whitener whitener(rows.data(), antennas, span, 1e-36f, false);
  const bool white = Score({whitener.Apply(rows).data(), antennas, span, span}, period, scores);
  const Floats& powers = whitener.powers();
  if (whitener.diagonal() && powers[ArgMax(powers)] <= 1.5f * Median(powers)) return white;
  return Score({rows.data(), antennas, span, span}, period, scores) || white;
}

std::vector<Candidate> Search(const Streams& streams, size_t period, size_t begin, bool quick) {
  const size_t first = begin - period, span = kSums * period / kQuarters + period;
  const Streams block{streams.data + first, streams.antennas, span, streams.stride};
  Scores scores;
  if (!(quick ? Score : ScoreWhitened)(block, period, scores)) return {};
  // The next block whitens by another covariance, and could put a peak on the border in this one.
  // So a score beyond the border has to be clearly higher to count.
  for (size_t i = 0; i < kQuarters; ++i) {
    scores.best[i] *= kBeyondBorder;
    scores.best[kPositions - 1 - i] *= kBeyondBorder;
  }
  std::vector<Candidate> found;
  for (size_t i = kQuarters; i < kPositions - kQuarters; ++i) {
    const float* here = scores.best + i;
    if (*here > 0 && std::max_element(here - kQuarters, here + kQuarters + 1) == here) {
      const double turn = Cycles({scores.real[i], scores.imag[i]});
      found.push_back({int64_t(first + i * period / kQuarters), turn / period, *here});
    }
  }
  return found;
}

}  // namespace rcsm::ofdm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm::ofdm {

HWY_EXPORT(Search);
std::vector<Candidate> Candidates(const Format& format, const Streams& streams, size_t begin,
                                  bool quick) {
  return HWY_DYNAMIC_DISPATCH(Search)(streams, format.period(), begin, quick);
}

}  // namespace rcsm::ofdm
#endif
