// The transmit matrices of a scheme, arranged for an exhaustive search.
//
// Let c be the columns of [H | Yᵀ]. But for a constant, ‖Y − X Hᵀ‖² is a weighted sum of the real
// and imaginary parts of the products c_aᴴ c_b with a ≤ b, and the weights depend on X alone.
// Weights of 0 are left out, so a scheme with few active antennas has few terms.
#pragma once

#include <complex>
#include <cstdint>
#include <vector>

namespace rcsm::modem {

struct MatrixTable {
  // Matrices are weighed a tile at a time. Those of a tile share one list of terms.
  static constexpr int kTile = 8;

  struct Product {
    int a, b;
  };
  struct Term {
    int32_t part;  // 2p for the real part of products[p], 2p + 1 for its imaginary part
    float weights[kTile];
  };
  struct Tile {
    int32_t num_terms;
    int32_t labels[kTile];
  };

  // `values` is (2^label_bits, length, tx).
  MatrixTable(int label_bits, int length, int tx, std::vector<std::complex<float>> values);

  size_t size() const { return size_t{1} << bits; }

  // ‖Y − X Hᵀ‖² in double precision, for y (M, N) and h (N, L).
  double Distance(int label, const std::complex<float>* y, const std::complex<float>* h,
                  int num_rx) const;

  int bits, slot_length, num_tx;
  std::vector<std::complex<float>> matrices;
  std::vector<Product> products;
  std::vector<Tile> tiles;  // a table that is smaller than a tile leaves the rest of it unused
  std::vector<Term> terms;  // tile after tile
  // The most that one matrix has of each, which bounds the rounding error of its sum.
  float channel_weight = 0, received_weight = 0;  // Σ |weight| of HᴴH, and of HᴴYᵀ
  int most_terms = 0;
};

}  // namespace rcsm::modem
