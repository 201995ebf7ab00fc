// Finding sync words in sample streams. `search` in reference/ defines the result.
#pragma once

#include <optional>

#include "waveforms/single_carrier/format.h"

namespace rcsm::single_carrier {

struct SearchPattern {
  size_t samples_per_symbol;
  size_t block;  // samples that share one mean and one gain
  Floats taps;   // the matched filter, of odd length
  Floats signs;  // the product of each symbol with the one before; 0 where unknown
  float threshold;

  // Samples that the search of a block reads before it and after it.
  size_t before() const { return taps.size() / 2 + samples_per_symbol; }
  size_t after() const { return extra_blocks() * block + taps.size() / 2; }
  size_t extra_blocks() const {
    return ((signs.size() - 1) * samples_per_symbol + block - 1) / block;
  }
};

// Correlates the product of each symbol with the one before, which a carrier offset only turns.
// One series of products is summed over the antennas. Where a direction stands out, a second is
// summed over beams, so that an interferer counts for no more than the signal however strong it is.
class SyncSearch {
 public:
  SyncSearch(const SearchPattern& pattern, size_t antennas);

  // The sample at which the next block to be searched begins.
  int64_t searched() const { return searched_; }

  // Searches on, to the first block that has a place like the pattern, and returns that place.
  // `streams` begins pattern.before() samples ahead of searched(). No beams are tried for places
  // before `clear_until`.
  std::optional<int64_t> Next(const Streams& streams, int64_t clear_until);

  size_t antennas() const { return blocks_[0].filtered.count; }

 private:
  struct Block {
    Rows filtered;  // from one symbol before the block on
    Samples over_antennas, over_beams;
    int beams;  // how many directions stand out, or −1 if that is not yet known
  };
  struct Match {
    size_t place = 0;
    float measure = 0;
  };

  void Load(const Streams& streams, size_t begin, Block& block);
  int FormBeams(Block& block);
  bool TakeBeam(float least_energy);
  void Pair(Samples Block::* series);
  Match Best(size_t first_half, size_t end_half);

  SearchPattern pattern_;
  std::vector<int32_t> tap_offsets_, pair_offsets_;
  Floats pair_signs_;
  size_t half_pairs_[3] = {};  // where each half of the pattern begins among the pairs, and the end
  std::vector<Block> blocks_;  // the one to be searched, and those that the pattern reaches into
  size_t loaded_ = 0;
  int64_t searched_ = 0;
  Rows rest_, pairs_;
  Samples beam_, gains_, sums_;
};

}  // namespace rcsm::single_carrier
