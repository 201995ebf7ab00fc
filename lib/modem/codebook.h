// Active sets and their ranks in lexicographic order.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace rcsm {

// The sets that a detector may choose: the first 2^B, or with `all_sets` every one. A set is
// num_active antenna numbers in ascending order.
class Codebook {
 public:
  Codebook(int num_tx, int num_active, bool all_sets);

  int num_tx() const { return num_tx_; }
  int num_active() const { return num_active_; }
  int index_bits() const { return index_bits_; }
  uint64_t size() const { return size_; }
  const int32_t* last() const { return last_.data(); }

  uint64_t Rank(const int32_t* set) const {
    uint64_t later = 0;
    for (int i = 0; i < num_active_; ++i) later += Choose(num_tx_ - 1 - set[i], num_active_ - i);
    return Choose(num_tx_, num_active_) - 1 - later;
  }

  void Unrank(uint64_t rank, int32_t* set) const {
    if (table_.empty()) return UnrankByArithmetic(rank, set);
    const int size = num_active_;
    if (size == 2) return void(std::memcpy(set, &table_[2 * rank], 2 * sizeof(*set)));
    for (int i = 0; i < size; ++i) set[i] = table_[rank * size + i];
  }

  bool Contains(const int32_t* set) const;

  // Steps `set` on to the next in lexicographic order. False after the last.
  bool Advance(int32_t* set) const;

  // The member with the greatest sum of scores, found without listing the members.
  void BestMember(const double* scores, int32_t* set) const;

 private:
  uint64_t Choose(int n, int k) const { return binomials_[n * (num_active_ + 1) + k]; }
  void UnrankByArithmetic(uint64_t rank, int32_t* set) const;

  int num_tx_, num_active_, index_bits_ = 0;
  uint64_t size_;
  std::vector<uint64_t> binomials_;
  std::vector<int32_t> last_;
  std::vector<int32_t> table_;  // every member of a small codebook
};

}  // namespace rcsm
