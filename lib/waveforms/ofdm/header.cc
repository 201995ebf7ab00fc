#include "waveforms/ofdm/header.h"

#include "fec/convolutional.h"
#include "waveforms/ofdm/smooth.h"

namespace rcsm::ofdm {
namespace {

// The mean direction of `products`, however large each is, so that a tone cannot outvote the rest.
Complex Consensus(const Complex* products, size_t count) {
  Complex sum = 0;
  for (size_t d = 0; d < count; ++d) sum += products[d] / std::sqrt(Power(products[d]) + 1e-20f);
  return sum / float(count);
}

// By chance a consensus is this strong once in e^11.
bool BeyondChance(Complex consensus, size_t count) { return Power(consensus) * count > 11; }

// Gives antennas whose carrier clearly differs from the others' a frequency of their own.
// `products` is (antennas, data), of the second reference symbol with the first.
bool RetuneEach(const Format& format, const Samples& products, Complex common, SyncState& sync) {
  constexpr double kLeastCycles = 0.02, kSigmas = 5;  // less than that hardly harms a header
  const size_t data = format.data(), antennas = sync.antennas.size();
  Doubles turns(antennas, Cycles(common));
  bool differ = false;
  for (size_t n = 0; n < antennas; ++n) {
    const Complex rough = Mean(&products[n * data], data);
    if (std::abs(Cycles(rough * std::conj(common))) < kLeastCycles) continue;
    const Complex turn = Consensus(&products[n * data], data);
    if (!BeyondChance(turn, data)) continue;
    const double sigma = std::sqrt((1.001 / Power(turn) - 1) / data) / (2 * M_PI);
    turns[n] = Cycles(turn);
    differ |= std::abs(Cycles(turn * std::conj(common))) > std::max(kLeastCycles, kSigmas * sigma);
  }
  for (size_t n = 0; differ && n < antennas; ++n) {
    sync.antennas[n].frequency += turns[n] / format.symbol();
  }
  return differ;
}

bool CrcHolds(const std::array<uint8_t, kHeaderBits / 8>& header) {
  uint16_t crc = 0xFFFF;
  for (const uint8_t byte : header) {
    crc ^= byte << 8;
    for (int bit = 0; bit < 8; ++bit) crc = crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0);
  }
  return crc == 0;
}

// Decodes the header from its matched-filter outputs, (header_symbols, data), following their
// phase by soft decisions. `turn` is the cycles a symbol so far; the better value is returned.
double Decode(const Format& format, const Samples& combined, double turn, SyncState& sync) {
  const size_t data = format.data();
  float llrs[kHeaderCodedBits] = {}, level = 1e-20f;
  double moment = 0.5 * turn, inertia = 0.5;  // of a line through the reference symbols' phases
  for (size_t t = 0; t < format.header_symbols; ++t) {
    const Complex* values = &combined[t * data];
    const double time = t + 1.5;
    double phase = turn * time;
    for (int pass = 0; pass < 2; ++pass) {
      const Complex back = Phasor(-phase);
      Complex sum = 0;
      for (size_t d = 0; d < data; ++d) {
        const Complex z = values[d] * back;
        sum += z * std::clamp(z.real(), -1.0f, 1.0f);
      }
      phase += Cycles(sum);
    }
    turn = (moment += time * phase) / (inertia += time * time);
    const Complex back = Phasor(-0.5 * (phase + turn * time));
    for (size_t d = 0, i = t * data; d < data; ++d, ++i) {
      const float llr = -(values[d] * back).real() * format.scrambler[i];
      llrs[i * kHeaderStride % kHeaderCodedBits] += llr;
      level += std::abs(llr) / kHeaderCodedBits;
    }
  }
  for (float& llr : llrs) llr *= 4 / level;  // well within the decoder's range at any SNR
  uint8_t bits[kHeaderBits];
  fec::ViterbiDecode(llrs, kHeaderBits, bits);
  for (size_t i = 0; i < kHeaderBits; ++i) sync.header[i / 8] = sync.header[i / 8] << 1 | bits[i];
  sync.valid = CrcHolds(sync.header);
  return turn;
}

// What the reference symbols show.
struct References {
  References(const Format& format, const Samples& symbols, size_t antennas);

  Whitener whitener;
  Samples white;     // the channel in each, (antennas, 2, data)
  Samples products;  // of the second with the first, (antennas, data), not whitened
  Complex turn;      // the consensus of all the antennas
};

References::References(const Format& format, const Samples& symbols, size_t antennas)
    : products(Zeros(antennas * format.data())) {
  const size_t data = format.data(), stride = symbols.size() / antennas;
  Samples responses = Zeros(antennas * kReferenceSymbols * data), summed = Zeros(data);
  for (size_t n = 0; n < antennas; ++n) {
    for (size_t t = 0; t < kReferenceSymbols; ++t) {
      AddProducts(&format.known[t * data], &symbols[n * stride + t * format.used()], 1, data,
                  &responses[(n * kReferenceSymbols + t) * data]);
    }
  }
  whitener = NoiseOf(format, responses, antennas);
  white = whitener.Apply(responses);
  for (size_t n = 0; n < antennas; ++n) {
    const Complex* first = &white[n * kReferenceSymbols * data];
    const Complex* plain = &responses[n * kReferenceSymbols * data];
    AddProducts(plain, plain + data, 1, data, &products[n * data]);
    AddProducts(first, first + data, 1, data, summed.data());
  }
  turn = Consensus(summed.data(), data);
}

// The header's symbols, combined over the antennas by a smoothed estimate of their channel.
Samples Combine(const Format& format, const Samples& symbols, const References& references) {
  const size_t data = format.data(), antennas = references.products.size() / data;
  const Complex forward = 0.5f * Phasor(Cycles(references.turn) / 2);
  const Complex weights[] = {forward, std::conj(forward)};
  Samples channel(antennas * data);
  for (size_t n = 0; n < antennas; ++n) {
    MatrixProduct(weights, &references.white[n * kReferenceSymbols * data], 1, kReferenceSymbols,
                  data, &channel[n * data]);
  }
  channel = Smoothed(format, channel, antennas, 1.0f / kReferenceSymbols);

  const Samples white = references.whitener.Apply(symbols);
  Samples combined = Zeros(format.header_symbols * data);
  for (size_t n = 0; n < antennas; ++n) {
    Complex* expected = &channel[n * data];
    Multiply(expected, format.known.data(), data, expected);
    const Complex* values =
        &white[n * (white.size() / antennas) + kReferenceSymbols * format.used()];
    for (size_t t = 0; t < format.header_symbols; ++t) {
      AddProducts(expected, values + t * format.used(), 1, data, &combined[t * data]);
    }
  }
  return combined;
}

// Turns down the subcarriers that are far stronger than most, as under a tone. Returns whether any.
bool SuppressTones(const Format& format, Samples& symbols) {
  const size_t used = format.used();
  const Floats powers = ColumnEnergies(symbols.data(), symbols.size() / used, used);
  const float limit = 2 * Median(powers);
  if (!(*std::max_element(powers.begin(), powers.end()) > 3 * limit)) return false;
  for (size_t i = 0; i < symbols.size(); ++i) {
    if (powers[i % used] > limit) symbols[i] *= limit / powers[i % used];
  }
  return true;
}

}  // namespace

bool ReadHeader(const Format& format, const Streams& streams, SyncState& sync) {
  const size_t antennas = streams.antennas, count = kReferenceSymbols + format.header_symbols;
  Samples symbols = ReadSymbols(format, streams, sync.antennas, 0, 0, count);
  References references(format, symbols, antennas);
  if (RetuneEach(format, references.products, references.turn, sync)) {
    symbols = ReadSymbols(format, streams, sync.antennas, 0, 0, count);
    references = References(format, symbols, antennas);
  }
  sync.whitener = references.whitener;
  double turn = Decode(format, Combine(format, symbols, references), Cycles(references.turn), sync);
  if (!sync.valid && SuppressTones(format, symbols)) {
    references = References(format, symbols, antennas);
    turn = Decode(format, Combine(format, symbols, references), Cycles(references.turn), sync);
  }
  for (AntennaSync& antenna : sync.antennas) antenna.frequency += turn / format.symbol();
  return std::isfinite(turn) && (sync.valid || BeyondChance(references.turn, format.data()));
}

}  // namespace rcsm::ofdm
