#include "modem/modulate.h"

#include <algorithm>

namespace rcsm {

namespace {

uint64_t ReadNumber(const uint8_t* bits, int count) {
  uint64_t number = 0;
  for (int i = 0; i < count; ++i) number = number << 1 | (bits[i] & 1);
  return number;
}

void PlaceSymbols(const Scheme& scheme, const int32_t* active, const uint8_t* bits, Sample* x) {
  const int width = scheme.bits_per_symbol;
  std::fill_n(x, scheme.slot_length * scheme.num_tx, Sample());
  for (int m = 0; m < scheme.slot_length; ++m, x += scheme.num_tx) {
    for (int k = 0; k < scheme.num_active; ++k, bits += width) {
      x[active[k]] = Sample(scheme.points[ReadNumber(bits, width)]);
    }
  }
}

}  // namespace

void Modulate(const Scheme& scheme, size_t slots, const uint8_t* bits, Sample* x) {
  std::vector<int32_t> active(scheme.num_active);
  const int index_bits = scheme.codebook.index_bits();
  for (size_t slot = 0; slot < slots; ++slot, bits += scheme.bits_per_slot()) {
    scheme.codebook.Unrank(ReadNumber(bits, index_bits), active.data());
    PlaceSymbols(scheme, active.data(), bits + index_bits,
                 x + slot * scheme.slot_length * scheme.num_tx);
  }
}

void ModulateSets(const Scheme& scheme, size_t slots, const int32_t* active,
                  const uint8_t* symbol_bits, Sample* x) {
  for (size_t slot = 0; slot < slots; ++slot) {
    PlaceSymbols(scheme, active + slot * scheme.num_active,
                 symbol_bits + slot * scheme.symbol_bits(),
                 x + slot * scheme.slot_length * scheme.num_tx);
  }
}

}  // namespace rcsm
