// A symbol as the sum of two parts that carry separate bits, so that sums over it factor.
#pragma once

#include <complex>
#include <vector>

#include "modem/scheme.h"

namespace rcsm::modem {

// The parts of square QAM are its axes. Any other constellation is one part, and the second is 0.
struct SymbolParts {
  explicit SymbolParts(const Scheme& scheme) {
    const Grid& grid = scheme.grid;
    const int side = grid.levels, width = scheme.bits_per_symbol;
    if (side == 0) {
      values = scheme.points;
      for (size_t label = 0; label < values.size(); ++label) labels.push_back(label);
      values.push_back(0);
      labels.push_back(0);
    }
    for (int place = 0; place < 2 * side; ++place) {
      const double level = grid.lowest + place % side * grid.spacing;
      values.push_back(place < side ? std::complex(level, 0.0) : std::complex(0.0, level));
      labels.push_back(grid.labels[place < side ? place * side : place - side]);
    }
    first[1] = side ? side : scheme.points.size();
    first[2] = values.size();
    for (int bit = 0; bit < width; ++bit)
      bits[side && grid.positions_by_bit[bit * side] >= side].push_back(bit);
    last_bit = width - 1;
  }

  int size() const { return first[2]; }
  int Bit(int place, int bit) const { return labels[place] >> (last_bit - bit) & 1; }

  std::vector<std::complex<double>> values;  // of the first part, then of the second
  std::vector<int> labels;                   // of a point that has each value
  int first[3] = {};                         // each part's first place in `values`, and the end
  std::vector<int> bits[2];                  // that each part carries
  int last_bit;
};

}  // namespace rcsm::modem
