// Each sample is multiplied by the one a period before. Over a sync word the products follow a
// pattern of signs that sums to 0, so a tone cancels. The score is the share of the products'
// variance that the pattern explains, which no gain changes.
#include "waveforms/ofdm/search.h"

#include "dsp/whiten.h"

namespace rcsm::ofdm {
namespace {

// Products are summed over quarters of a period.
constexpr size_t kQuarters = 4, kTerms = kQuarters * (kSyncBlocks - 1);
constexpr size_t kPositions = 7 * 4 * kQuarters + 2 * kQuarters;  // a block, and a period each side
constexpr size_t kSums = kPositions + kTerms;

// Noise scores above x with probability (1 − x)^46: here 6e-4, which Acquire soon rejects.
constexpr float kThreshold = 0.15f;
constexpr float kBeyondBorder = 0.85f;
constexpr float kRounding = 1e-4f;  // keeps a pure tone's rounding errors from scoring

}  // namespace

struct Search::Scores {
  float best[kPositions] = {};
  float real[kPositions], imag[kPositions];  // of the correlation, where `best` is above 0
};

Search::Search(const Format& format, const Streams& streams)
    : streams_(streams),
      period_(format.period()),
      span_(kSums * period_ / kQuarters + period_),
      products_(span_ - period_) {}

// Raises `scores` where the products of `rows`, one for each antenna, score higher.
void Search::Score(const Complex* rows, size_t stride, Scores& scores) {
  std::fill(products_.begin(), products_.end(), 0);
  for (size_t n = 0; n < streams_.antennas; ++n, rows += stride) {
    AddProducts(rows, rows + period_, 1, products_.size(), products_.data());
  }
  const float* sums = reinterpret_cast<float*>(products_.data());
  for (size_t count = products_.size(); count > 4 * kSums; count /= 2) {
    for (size_t i = 0; i < count / 2; ++i) products_[i] = products_[2 * i] + products_[2 * i + 1];
  }
  float real[kSums], imag[kSums], power[kSums], level = 1e-36f;
  for (size_t i = 0; i < kSums; ++i) {
    const float* p = sums + 8 * i;
    real[i] = (p[0] + p[4]) + (p[2] + p[6]);
    imag[i] = (p[1] + p[5]) + (p[3] + p[7]);
  }
  // Squares of products would leave the range of a float at gains that the products do not.
  for (size_t i = 0; i < kSums; i += kQuarters) level += std::abs(real[i]);
  for (size_t i = 0; i < kSums; ++i) real[i] *= 1 / level, imag[i] *= 1 / level;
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
  for (size_t i = 0; i < kPositions; ++i) {
    if (score[i] > kThreshold && score[i] > scores.best[i]) {
      scores.best[i] = score[i];
      scores.real[i] = along_real[i];
      scores.imag[i] = along_imag[i];
    }
  }
}

std::vector<Candidate> Search::Candidates(size_t begin, bool quick) {
  const size_t first = begin - period_, antennas = streams_.antennas;
  Scores scores;
  if (quick) {
    Score(streams_.data + first, streams_.stride, scores);
  } else {
    rows_.resize(antennas * span_);
    white_.resize(antennas * span_);
    for (size_t n = 0; n < antennas; ++n) {
      const Complex* in = streams_.row(n) + first;
      Scale(in, Mean(in, span_), 1, span_, &rows_[n * span_]);
    }
    // Whitening suppresses an interferer, but also a signal that has few directions of many. So
    // the antennas are scored both ways, unless whitening changes nothing.
    const Whitener whitener(rows_.data(), antennas, span_, 1e-36f, false);
    whitener.Apply(rows_.data(), span_, white_.data());
    Score(white_.data(), span_, scores);
    const Floats& powers = whitener.powers();
    const bool uneven = *std::max_element(powers.begin(), powers.end()) > 1.5f * Median(powers);
    if (uneven || !whitener.diagonal()) Score(rows_.data(), span_, scores);
  }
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
      found.push_back({int64_t(first + i * period_ / kQuarters), turn / period_, *here});
    }
  }
  return found;
}

}  // namespace rcsm::ofdm
