#include "waveforms/single_carrier/header.h"

#include "fec/convolutional.h"

namespace rcsm::single_carrier {
namespace {

// Decodes `llrs`. If the CRC holds, gives `found` the header, and puts its symbols in `llrs`.
bool Decode(const std::vector<uint8_t>& scrambler, Samples& llrs, Preamble& found) {
  const size_t count = scrambler.size();
  float* values = reinterpret_cast<float*>(llrs.data());
  std::vector<uint8_t> scrambled(count), coded(2 * llrs.size());
  fec::ViterbiDecode(values, count, scrambled.data());
  found.packed = HeaderBytes(scrambled.data(), scrambler.data(), count);
  if (found.packed.empty()) return false;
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
