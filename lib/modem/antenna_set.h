// Sets of antennas as bit masks, for searches that reach a set in any order.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace rcsm {

struct AntennaSet {
  static constexpr int kWords = 4;
  static constexpr int kMaxAntennas = 64 * kWords;

  bool Has(unsigned antenna) const { return words[antenna / 64] >> antenna % 64 & 1; }

  void Insert(unsigned antenna) {
    words[antenna / 64] |= uint64_t{1} << antenna % 64;
    // A sum of scrambled numbers does not depend on the order of insertion.
    uint64_t mixed = (antenna + 1) * 0x9E3779B97F4A7C15;
    mixed = (mixed ^ mixed >> 31) * 0xD6E8FEB86659FD93;
    hash += (mixed ^ mixed >> 29) * 0xA0761D6478BD642F;
  }

  // Writes the antennas in ascending order.
  void List(int32_t* antennas) const {
    for (int word = 0; word < kWords; ++word) {
      for (uint64_t rest = words[word]; rest; rest &= rest - 1) {
        *antennas++ = 64 * word + __builtin_ctzll(rest);
      }
    }
  }

  // Whether `more` further antennas can make a set that comes no later than `last`. The lowest
  // free antennas make the earliest, and the set that has the lowest antenna apart comes first.
  bool CanPrecede(const AntennaSet& last, int more) const {
    for (int word = 0; word < kWords; ++word) {
      uint64_t filled = words[word];
      for (; more > 0 && ~filled; --more) filled |= filled + 1;
      const uint64_t apart = filled ^ last.words[word];
      if (apart) return filled & apart & -apart;
    }
    return true;
  }

  uint64_t words[kWords];
  uint64_t hash;
};

// Remembers sets by their 64-bit hashes.
class SeenSets {
 public:
  // Forgets all, and makes room for `count`.
  void Clear(size_t count) {
    for (shift_ = 60; size_t{1} << (64 - shift_) < 4 * count;) --shift_;
    hashes_.assign(size_t{1} << (64 - shift_), 0);
  }

  // False if the set was there already.
  bool Insert(const AntennaSet& set) {
    const uint64_t hash = set.hash | 1;
    size_t place = hash >> shift_;
    while (hashes_[place] && hashes_[place] != hash) place = (place + 1) & (hashes_.size() - 1);
    const bool is_new = !hashes_[place];
    hashes_[place] = hash;
    return is_new;
  }

 private:
  std::vector<uint64_t> hashes_;
  int shift_ = 0;
};

}  // namespace rcsm
