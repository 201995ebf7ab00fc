#include "waveforms/single_carrier/search.h"

#include <numeric>

#include "simd/parallel.h"

namespace rcsm::single_carrier {
namespace {

constexpr float kLeastEnergy = 1e-28f;
constexpr float kRounding = 1e-10f;  // of a block's energy: what is left of nothing
constexpr int kMostBeams = 4;
constexpr float kBeyondChance = 1.25f;  // times the largest eigenvalue that noise tends to
// Noise gives 1.1 and 0.008, and an interferer that silences the antennas' series far more.
constexpr float kUneven = 1.5f, kAlike = 0.04f;
constexpr float kHalfWeight = 0.85f;  // so that chance passes no more often with them
constexpr float kSure = 3;            // times the threshold: beams could find nothing better

// The rows of SyncSearch::pairs_: the products, and each plus and less that of the next symbol.
enum { kSingle, kSum, kDifference };

// Whether an antenna stands out, or neighbours are alike. That is much quicker than any beam.
bool IsUneven(const Rows& rows) {
  float total = 0, largest = 0, likeness = 0, before = 0;
  for (size_t a = 0; a < rows.count; ++a) {
    const float energy = Energy(rows[a], rows.length) + kLeastEnergy;
    if (a > 0)
      likeness += Power(Dot(rows[a - 1], rows[a], rows.length) / energy) * (energy / before);
    total += before = energy;
    largest = std::max(largest, energy);
  }
  return largest * rows.count > kUneven * total || likeness > kAlike * (rows.count - 1);
}

}  // namespace

SyncSearch::SyncSearch(const SearchPattern& pattern, size_t antennas)
    : pattern_(pattern),
      tap_offsets_(pattern.taps.size()),
      pairs_(3, (pattern.extra_blocks() + 1) * pattern.block),
      beam_(pattern.samples_per_symbol + pattern.block),
      gains_(antennas),
      sums_(pattern.block) {
  std::iota(tap_offsets_.begin(), tap_offsets_.end(), 0);
  const Floats& signs = pattern.signs;
  // Taking the signs two at a time halves the correlation.
  for (size_t k = 0; k < signs.size(); ++k) {
    if (signs[k] == 0) continue;
    const float next = k + 1 < signs.size() && k + 1 != signs.size() / 2 ? signs[k + 1] : 0;
    const size_t row = next == signs[k] ? kSum : next == -signs[k] ? kDifference : kSingle;
    pair_offsets_.push_back(row * pairs_.length + k * pattern.samples_per_symbol);
    pair_signs_.push_back(signs[k]);
    if (k < signs.size() / 2) half_pairs_[1] = pair_signs_.size();
    k += row != kSingle;
  }
  half_pairs_[2] = pair_signs_.size();
  const Rows filtered = Rows::Zeros(antennas, pattern.samples_per_symbol + pattern.block);
  blocks_.assign(pattern.extra_blocks() + 1, {filtered, sums_, sums_, -1});
}

// Every antenna's share of the products has mean power 1 over a block, so that no gain matters.
void SyncSearch::Load(const Streams& streams, size_t begin, Block& block) {
  const size_t size = pattern_.block, step = pattern_.samples_per_symbol;
  const Taps taps{tap_offsets_.data(), pattern_.taps.data(), pattern_.taps.size()};
  const float dc_gain = std::accumulate(pattern_.taps.begin(), pattern_.taps.end(), 0.f);
  Clear(block.over_antennas.data(), size);
  for (size_t a = 0; a < streams.antennas; ++a) {
    const Complex* in = streams.row(a) + begin;
    Complex* row = block.filtered[a];
    Filter(in, taps, -dc_gain * Mean(in + pattern_.before(), size), step + size, row);
    const float energy = Energy(row + step, size);
    if (energy < kLeastEnergy) continue;
    AddProducts(row, row + step, size / energy, size, block.over_antennas.data());
  }
  // A burst that starts late in a quiet block would otherwise outweigh the rest of its pattern.
  Limit(2.f * streams.antennas, size, block.over_antennas.data());
  block.beams = -1;
}

// If the strongest direction of rest_ has more than `least_energy`, moves it to beam_, which then
// has energy 1. Two steps of the power method find any direction that stands out.
bool SyncSearch::TakeBeam(float least_energy) {
  const size_t length = rest_.length;
  std::fill(gains_.begin(), gains_.end(), Complex(1));
  float energy = gains_.size();
  for (int step = 0; step < 3; ++step) {
    for (Complex& gain : gains_) gain = std::conj(gain) / std::sqrt(energy);
    MatrixProduct(gains_.data(), rest_[0], 1, rest_.count, length, beam_.data());
    const float beam_energy = Energy(beam_.data(), length);
    if (beam_energy < kLeastEnergy) return false;
    const float scale = 1 / std::sqrt(beam_energy);
    Scale(beam_.data(), 0, scale, length, beam_.data());
    for (size_t a = 0; a < rest_.count; ++a) gains_[a] = Dot(beam_.data(), rest_[a], length);
    energy = Energy(gains_.data(), gains_.size());
    if (energy < kLeastEnergy) return false;
  }
  if (energy <= least_energy) return false;
  for (size_t a = 0; a < rest_.count; ++a) AddScaled(beam_.data(), -gains_[a], length, rest_[a]);
  return true;
}

// Each direction that stands out counts for 1, and so does all the rest together. Returns how many.
int SyncSearch::FormBeams(Block& block) {
  if (block.beams >= 0) return block.beams;
  const size_t size = pattern_.block, step = pattern_.samples_per_symbol;
  Complex* products = block.over_beams.data();
  Clear(products, size);
  rest_ = block.filtered;
  float energy = Energy(rest_[0], rest_.values.size());
  const float floor = std::max(kRounding * energy, kLeastEnergy);
  for (block.beams = 0; block.beams < std::min<int>(kMostBeams, rest_.count - 1); ++block.beams) {
    const float dimensions = rest_.count - block.beams;
    const float chance = std::pow(1 + std::sqrt(dimensions * step / size), 2.f);
    if (!TakeBeam(std::max(kBeyondChance * chance * energy / dimensions, floor))) break;
    AddProducts(beam_.data(), beam_.data() + step, size, size, products);
    energy = Energy(rest_[0], rest_.values.size());
  }
  for (size_t a = 0; a < rest_.count && energy > floor; ++a) {
    AddProducts(rest_[a], rest_[a] + step, size / energy, size, products);
  }
  Limit(2.f * (block.beams + 1), size, products);
  return block.beams;
}

void SyncSearch::Pair(Samples Block::* series) {
  const size_t size = pattern_.block, step = pattern_.samples_per_symbol;
  Complex* products = pairs_[kSingle];
  for (size_t b = 0; b < blocks_.size(); ++b) {
    std::copy_n((blocks_[b].*series).data(), size, products + b * size);
  }
  const int32_t offsets[] = {0, static_cast<int32_t>(step)};
  const float plus[] = {1, 1}, less[] = {1, -1};
  Filter(products, {offsets, plus, 2}, 0, pairs_.length - step, pairs_[kSum]);
  Filter(products, {offsets, less, 2}, 0, pairs_.length - step, pairs_[kDifference]);
}

// The place in the first block at which the products fit these halves of the signs best.
SyncSearch::Match SyncSearch::Best(size_t first_half, size_t end_half) {
  const size_t size = pattern_.block, step = pattern_.samples_per_symbol;
  const size_t first = half_pairs_[first_half], count = half_pairs_[end_half] - first;
  const size_t signs = pattern_.signs.size();
  const Complex* products = pairs_[kSingle];
  Filter(products, {pair_offsets_.data() + first, pair_signs_.data() + first, count}, 0, size,
         sums_.data());
  const size_t place = Largest(sums_.data(), size);
  float energy = kLeastEnergy;
  for (size_t k = first_half * signs / 2; k < end_half * signs / 2; ++k) {
    if (pattern_.signs[k] != 0) energy += Power(products[place + k * step]);
  }
  return {place, Power(sums_[place]) / energy};
}

std::optional<int64_t> SyncSearch::Next(const Streams& streams, int64_t clear_until) {
  [[maybe_unused]] const FlushSubnormals flush;
  const size_t size = pattern_.block, needed = pattern_.before() + size + pattern_.after();
  for (size_t begin = 0; begin + needed <= streams.length; begin += size) {
    for (; loaded_ < blocks_.size(); ++loaded_) {
      Load(streams, begin + loaded_ * size, blocks_[loaded_]);
    }
    Pair(&Block::over_antennas);
    Match best = Best(0, 2);
    const int64_t start = searched_;
    searched_ += size;
    if (searched_ > clear_until && best.measure < kSure * pattern_.threshold) {
      // The pattern covers most of the middle block, wherever in the first it begins.
      Block& middle = blocks_[blocks_.size() / 2];
      if (IsUneven(middle.filtered) && FormBeams(middle) > 0) {
        for (Block& block : blocks_) FormBeams(block);
        Pair(&Block::over_beams);
        if (const Match other = Best(0, 2); other.measure > best.measure) best = other;
        // On cables each half may reach another antenna, at another time.
        for (size_t half = 0; half < 2 && best.measure <= pattern_.threshold; ++half) {
          best = Best(half, half + 1);
          best.measure *= kHalfWeight;
        }
      }
    }
    std::rotate(blocks_.begin(), blocks_.begin() + 1, blocks_.end());
    --loaded_;
    if (best.measure > pattern_.threshold) return start + best.place;
  }
  return std::nullopt;
}

}  // namespace rcsm::single_carrier
