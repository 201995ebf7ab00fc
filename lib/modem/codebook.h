// Active sets, their labels, and their ranks in lexicographic order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "modem/antenna_set.h"

namespace rcsm::modem {

// The sets that a detector may choose: those that are sent, or with `all_sets` every one. A set is
// num_active antenna numbers in ascending order. The sets that are sent are those `listed`, one
// after the other, or if none are, the first 2^B in lexicographic order.
class Codebook {
 public:
  Codebook(int num_tx, int num_active, std::vector<int32_t> listed, bool all_sets);

  int num_tx() const { return num_tx_; }
  int num_active() const { return num_active_; }
  int index_bits() const { return index_bits_; }
  uint64_t size() const { return size_; }
  // The members are either a list, or all the sets up to `last` in lexicographic order.
  bool is_list() const { return is_list_; }
  const int32_t* last() const { return last_.data(); }

  // Only for a list, for sets of two, or for up to 256 sets: those always have a table.
  const int32_t* member(uint64_t place) const { return &table_[place * num_active_]; }

  uint64_t Rank(const int32_t* set) const {
    uint64_t later = 0;
    for (int i = 0; i < num_active_; ++i) later += Choose(num_tx_ - 1 - set[i], num_active_ - i);
    return Choose(num_tx_, num_active_) - 1 - later;
  }

  // A number whose lowest B bits are the set's index bits. One that is never sent has its rank.
  uint64_t Label(const int32_t* set) const {
    const int place = listed_.empty() ? -1 : PlaceInList(set);
    return place < 0 ? Rank(set) : place;
  }

  // The member at place `rank`.
  void Unrank(uint64_t rank, int32_t* set) const {
    if (table_.empty()) return UnrankByArithmetic(rank, set);
    const int size = num_active_;
    if (size == 2) return void(std::memcpy(set, &table_[2 * rank], 2 * sizeof(*set)));
    for (int i = 0; i < size; ++i) set[i] = table_[rank * size + i];
  }

  bool Contains(const int32_t* set) const;

  // Calls visit(member) for each member that differs from `set` in one antenna.
  template <class Visit>
  void ForEachSwap(const int32_t* set, const Visit& visit) const {
    const int size = num_active_;
    int32_t other[AntennaSet::kMaxAntennas];
    for (int antenna = 0; antenna < num_tx_; ++antenna) {
      if (std::find(set, set + size, antenna) != set + size) continue;
      for (int out = 0; out < size; ++out) {
        std::copy_n(set, size, other);
        int k = out;
        for (; k > 0 && other[k - 1] > antenna; --k) other[k] = other[k - 1];
        for (; k + 1 < size && other[k + 1] < antenna; ++k) other[k] = other[k + 1];
        other[k] = antenna;
        if (Contains(other)) visit(other);
      }
    }
  }

  // As Unrank, but faster, where `set` holds the member before.
  void Advance(uint64_t rank, int32_t* set) const;

  // The member with the greatest sum of scores.
  void BestMember(const double* scores, int32_t* set) const;

 private:
  uint64_t Choose(int n, int k) const { return binomials_[n * (num_active_ + 1) + k]; }
  void UnrankByArithmetic(uint64_t rank, int32_t* set) const;
  int PlaceInList(const int32_t* set) const;  // or -1
  void BestListed(const double* scores, int32_t* set) const;

  int num_tx_, num_active_, index_bits_ = 0;
  uint64_t size_;
  bool is_list_;
  std::vector<int32_t> listed_;
  std::vector<int> sorted_places_;  // of the listed sets, in lexicographic order
  std::vector<uint64_t> binomials_;
  std::vector<int32_t> last_;
  std::vector<int32_t> table_;  // every member of a small codebook
};

}  // namespace rcsm::modem
