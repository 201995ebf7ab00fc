#include "modem/codebook.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <stdexcept>

namespace rcsm {

namespace {
constexpr uint64_t kOverflow = std::numeric_limits<uint64_t>::max();
constexpr uint64_t kMaxTableEntries = 1 << 15;
}  // namespace

Codebook::Codebook(int num_tx, int num_active, bool all_sets)
    : num_tx_(num_tx), num_active_(num_active) {
  if (num_active < 1 || num_active > num_tx) throw std::invalid_argument("impossible set size");
  binomials_.resize((num_tx + 1) * (num_active + 1));
  for (int n = 0; n <= num_tx; ++n) {
    uint64_t* row = &binomials_[n * (num_active + 1)];
    row[0] = 1;
    for (int k = 1; k <= std::min(n, num_active); ++k) {
      if (__builtin_add_overflow(Choose(n - 1, k - 1), Choose(n - 1, k), &row[k])) {
        row[k] = kOverflow;
      }
    }
  }
  const uint64_t num_sets = Choose(num_tx, num_active);
  if (num_sets == kOverflow) throw std::invalid_argument("more than 63 index bits");
  while (num_sets >> index_bits_ > 1) ++index_bits_;
  size_ = all_sets ? num_sets : uint64_t{1} << index_bits_;
  last_.resize(num_active);
  UnrankByArithmetic(size_ - 1, last_.data());
  if (size_ > kMaxTableEntries / num_active) return;
  std::vector<int32_t> set(num_active);
  std::iota(set.begin(), set.end(), 0);
  do {
    table_.insert(table_.end(), set.begin(), set.end());
  } while (Advance(set.data()));
}

void Codebook::UnrankByArithmetic(uint64_t rank, int32_t* set) const {
  for (int i = 0, antenna = 0; i < num_active_; ++antenna) {
    const uint64_t with_antenna = Choose(num_tx_ - 1 - antenna, num_active_ - 1 - i);
    if (rank < with_antenna) {
      set[i++] = antenna;
    } else {
      rank -= with_antenna;
    }
  }
}

bool Codebook::Contains(const int32_t* set) const {
  return !std::lexicographical_compare(last_.begin(), last_.end(), set, set + num_active_);
}

bool Codebook::Advance(int32_t* set) const {
  if (std::equal(last_.begin(), last_.end(), set)) return false;
  int i = num_active_ - 1;
  while (set[i] == num_tx_ - num_active_ + i) --i;
  std::iota(set + i, set + num_active_, set[i] + 1);
  return true;
}

// Every member but the last shares its first i antennas with the last, for some i, then has one
// in the gap below last[i]. The best of those is that antenna's best, with the best of the rest.
void Codebook::BestMember(const double* scores, int32_t* set) const {
  std::vector<int32_t> order(num_tx_), trial(num_active_);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [scores](int a, int b) {
    return scores[a] > scores[b] || (scores[a] == scores[b] && a < b);
  });
  double best = -std::numeric_limits<double>::infinity();
  const auto consider = [&] {
    std::sort(trial.begin(), trial.end());
    double sum = 0;
    for (const int antenna : trial) sum += scores[antenna];
    if (sum <= best) return;
    best = sum;
    std::copy(trial.begin(), trial.end(), set);
  };
  for (int i = 0; i < num_active_; ++i) {
    const int lowest = i == 0 ? 0 : last_[i - 1] + 1;
    if (lowest == last_[i]) continue;
    std::copy_n(last_.begin(), i, trial.begin());
    trial[i] = std::max_element(scores + lowest, scores + last_[i]) - scores;
    for (int filled = i + 1, next = 0; filled < num_active_; ++next) {
      if (order[next] >= lowest && order[next] != trial[i]) trial[filled++] = order[next];
    }
    consider();
  }
  trial = last_;
  consider();
}

}  // namespace rcsm
