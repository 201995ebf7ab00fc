#include "waveforms/single_carrier/shape.h"

namespace rcsm::single_carrier {

void Shape(const int32_t* rows, const Complex* symbols, size_t count, size_t chains,
           const Floats& taps, size_t step, size_t num_rows, Complex* out) {
  const size_t lead = taps.size() / step;
  Rows spread = Rows::Zeros(num_rows, lead + count);
  for (size_t t = 0, i = 0; t < count; ++t) {
    for (size_t k = 0; k < chains; ++k, ++i) spread[rows[i]][lead + t] += symbols[i];
  }
  Rows phases(num_rows * step, count);
  for (size_t phase = 0; phase < step; ++phase) {
    std::vector<int32_t> offsets;
    Floats weights;
    for (size_t k = phase; k < taps.size(); k += step) {
      offsets.push_back(lead - k / step);
      weights.push_back(taps[k]);
    }
    for (size_t row = 0; row < num_rows; ++row) {
      Filter(spread[row], {offsets.data(), weights.data(), weights.size()}, 0, count,
             phases[row * step + phase]);
    }
  }
  for (size_t row = 0; row < phases.count; row += step) {
    Transpose(phases[row], step, count, out + row * count, step);
  }
}

}  // namespace rcsm::single_carrier
