#include "waveforms/single_carrier/header.h"

#include "fec/convolutional.h"

namespace rcsm::single_carrier {
namespace {

// The CRC-16 of bits that end with their own is 0.
bool CrcHolds(const std::vector<uint8_t>& bits) {
  uint16_t crc = 0xFFFF;
  for (const uint8_t bit : bits) crc = crc << 1 ^ ((crc >> 15 != bit) * 0x1021);
  return crc == 0;
}

// Decodes `llrs`. If the CRC holds, gives `found` the header, and puts its symbols in `llrs`.
bool Decode(const std::vector<uint8_t>& scrambler, Samples& llrs, Preamble& found) {
  const size_t count = scrambler.size();
  float* values = reinterpret_cast<float*>(llrs.data());
  std::vector<uint8_t> scrambled(count), bits(count), coded(2 * llrs.size());
  fec::ViterbiDecode(values, count, scrambled.data());
  for (size_t i = 0; i < count; ++i) bits[i] = scrambled[i] ^ scrambler[i];
  if (!CrcHolds(bits)) return false;
  found.packed.assign(count / 8, 0);
  for (size_t i = 0; i < count; ++i) found.packed[i / 8] |= bits[i] << (7 - i % 8);
  fec::ConvolutionalEncode(scrambled.data(), count, coded.data());
  for (size_t i = 0; i < coded.size(); ++i) values[i] = (1 - 2 * coded[i]) * float{M_SQRT1_2};
  return true;
}

void Conjugate(Samples& values) {
  for (Complex& value : values) value = std::conj(value);
}

}  // namespace

Preamble ReadHeader(SyncState& sync) {
  const Format& format = *sync.format;
  Samples llrs(format.header_symbols);
  Preamble found{RefineOnSyncWords(sync, llrs.data()), {}, false};
  // At low SNR the sync words alone leave the frequency uncertain enough to spoil a header.
  for (const double deviations : {0, 2, -2}) {
    Samples symbols = llrs;
    const double turn = deviations * std::sqrt(found.fit.frequency_variance);
    for (size_t t = 0; t < symbols.size() && deviations != 0; ++t) {
      symbols[t] *= std::polar<float>(1, turn * (t + (format.sync_words.length + 1) / 2.0));
    }
    if (!Decode(format.header_scrambler, symbols, found)) {
      // The sync words are real, so they look the same with I and Q swapped.
      Conjugate(symbols);
      if (deviations != 0 || !Decode(format.header_scrambler, symbols, found)) continue;
      found.swapped = true;
      Conjugate(symbols);
    }
    found.fit = RefineOnHeader(sync, symbols.data());
    break;
  }
  return found;
}

}  // namespace rcsm::single_carrier
