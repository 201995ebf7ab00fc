// The quasi-cyclic LDPC codes of IEEE 802.11, with shortening and puncturing.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace rcsm::fec {

// A base matrix of Z x Z blocks. Its rows are the decoder's layers.
struct LdpcGraph {
  static constexpr size_t kColumns = 24, kMaxZ = 81, kMaxBlocks = 88;

  // Row i of a block checks bit (i + shift) mod Z of its column. The decoder leaves each column
  // rotated by the shift of the block that last wrote it, so it needs the shift relative to that:
  // `from_previous` while it iterates, and `from_last` between iterations.
  struct Block {
    size_t column, shift, from_previous, from_last;
  };

  // `base` is (rows, kColumns), with -1 for a block of zeros.
  LdpcGraph(const int32_t* base, size_t rows, size_t z);

  size_t data_columns() const { return kColumns - layers.size(); }
  size_t data_bits() const { return data_columns() * z; }
  size_t parity_bits() const { return layers.size() * z; }

  size_t z;
  std::vector<std::vector<Block>> layers;
  size_t last_shift[kColumns] = {};
};

// Data spread evenly over `count` words. A word sends its data, but not the zeros that fill it up,
// and then its parity, less the first `punctured` bits of parity columns 1, 3, 5 and so on.
struct LdpcWords {
  const LdpcGraph& graph;
  size_t data_bits, count, punctured;

  size_t data_in(size_t word) const { return (data_bits + word) / count; }
  size_t parity_sent() const { return graph.parity_bits() - punctured; }
  size_t coded_bits() const { return data_bits + count * parity_sent(); }

  // How many bits at the start of this parity column are not sent.
  size_t punctured_in(size_t column) const {
    const size_t before = column / 2 * graph.z;
    return column % 2 && punctured > before ? std::min(punctured - before, graph.z) : 0;
  }
};

// Bits are one a byte.
void LdpcEncode(const LdpcWords& words, const uint8_t* bits, uint8_t* coded);

constexpr float kDecodedLlr = 64;

struct LdpcDecoding {
  const float* llrs;  // positive means 1, and NaN counts as 0
  int max_iterations;
  bool give_up;  // after a word whose data must be wrong, write zeros for the rest
  uint8_t* bits;
  int32_t* iterations;  // for each word: how many it took to meet every check, or -1
  // Null, or room for what the checks say of each of `llrs`, which are then taken at their own
  // scale. A word that meets every check gets ±kDecodedLlr, and any other less than half of it.
  float* extrinsic = nullptr;
};

void LdpcDecode(const LdpcWords& words, const LdpcDecoding& job);

}  // namespace rcsm::fec
