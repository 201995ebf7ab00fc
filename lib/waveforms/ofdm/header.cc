#include "waveforms/ofdm/header.h"

#include "fec/convolutional.h"
#include "waveforms/ofdm/smooth.h"

namespace rcsm::ofdm {
namespace {

// The mean direction of `products`, however large each is, so that a tone cannot outvote the rest.
Complex Consensus(const Complex* products, size_t count) {
  constexpr float kLength = 1e-10f;
  Samples directions(products, products + count);
  Limit(kLength, count, directions.data());
  return Mean(directions.data(), count) / kLength;
}

// By chance a consensus is this strong once in e^11.
bool BeyondChance(Complex consensus, size_t count) { return Power(consensus) * count > 11; }

// Gives antennas whose carrier clearly differs from the others' a frequency of their own.
// `products` is (antennas, data), of the second reference symbol with the first.
bool RetuneEach(const Format& format, const Samples& products, Complex common, SyncState& sync) {
  constexpr double kLeastCycles = 0.02, kSigmas = 5;  // less than that hardly harms a header
  const size_t data = format.data(), antennas = sync.antennas.size();
  Doubles increments(antennas, Cycles(common));
  bool differ = false;
  for (size_t n = 0; n < antennas; ++n) {
    const Complex rough = Mean(&products[n * data], data);
    if (std::abs(Cycles(rough * std::conj(common))) < kLeastCycles) continue;
    const Complex increment = Consensus(&products[n * data], data);
    if (!BeyondChance(increment, data)) continue;
    const double sigma = std::sqrt((1.001 / Power(increment) - 1) / data) / (2 * M_PI);
    increments[n] = Cycles(increment);
    differ |=
        std::abs(Cycles(increment * std::conj(common))) > std::max(kLeastCycles, kSigmas * sigma);
  }
  for (size_t n = 0; differ && n < antennas; ++n) {
    sync.antennas[n].frequency += increments[n] / format.symbol();
  }
  return differ;
}

// Decodes the header from its matched-filter outputs, (header_symbols, data), following their
// phase by soft decisions. `increment` is the cycles a symbol so far; the better value is returned.
double Decode(const Format& format, const Samples& combined, double increment, SyncState& sync) {
  const size_t data = format.data();
  float llrs[kHeaderCodedBits] = {}, level = 1e-20f;
  Samples turned(data), decisions(data);
  double moment = 0.5 * increment,
         inertia = 0.5;  // of a line through the reference symbols' phases
  for (size_t t = 0; t < format.header_symbols; ++t) {
    const Complex* values = &combined[t * data];
    const double time = t + 1.5;
    double phase = increment * time;
    for (int pass = 0; pass < 2; ++pass) {
      Scale(values, 0, Phasor(-phase), data, turned.data());
      for (size_t d = 0; d < data; ++d) decisions[d] = turned[d].real();
      Limit(1, data, decisions.data());
      phase += Cycles(Dot(decisions.data(), turned.data(), data));
    }
    increment = (moment += time * phase) / (inertia += time * time);
    Scale(values, 0, -Phasor(-0.5 * (phase + increment * time)), data, turned.data());
    for (size_t d = 0, i = t * data; d < data; ++d, ++i) {
      const float llr = turned[d].real() * format.scrambler[i];
      llrs[i * kHeaderStride % kHeaderCodedBits] += llr;
      level += std::abs(llr);
    }
  }
  for (float& llr : llrs)
    llr *= 4 * kHeaderCodedBits / level;  // well within the decoder's range at any SNR
  uint8_t bits[kHeaderBits], unscrambled[kHeaderBits] = {};
  fec::ViterbiDecode(llrs, kHeaderBits, bits);
  sync.header = HeaderBytes(bits, unscrambled, kHeaderBits);
  return increment;
}

// What the reference symbols show.
struct References {
  References(const Format& format, const Samples& symbols, size_t antennas);

  Whitener whitener;
  Samples white;      // the channel in each, (antennas, 2, data)
  Samples products;   // of the second with the first, (antennas, data), not whitened
  Complex increment;  // the consensus of all the antennas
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
  increment = Consensus(summed.data(), data);
}

// The header's symbols, combined over the antennas by a smoothed estimate of their channel.
Samples Combine(const Format& format, const Samples& symbols, const References& references) {
  const size_t data = format.data(), antennas = references.products.size() / data;
  const Complex forward = 0.5f * Phasor(Cycles(references.increment) / 2);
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
  Samples symbols = ReadSymbols(format, streams, sync.antennas, 0, Count(0, count));
  References references(format, symbols, antennas);
  if (RetuneEach(format, references.products, references.increment, sync)) {
    symbols = ReadSymbols(format, streams, sync.antennas, 0, Count(0, count));
    references = References(format, symbols, antennas);
  }
  sync.whitener = references.whitener;
  double increment =
      Decode(format, Combine(format, symbols, references), Cycles(references.increment), sync);
  if (!sync.valid() && SuppressTones(format, symbols)) {
    references = References(format, symbols, antennas);
    increment =
        Decode(format, Combine(format, symbols, references), Cycles(references.increment), sync);
  }
  for (AntennaSync& antenna : sync.antennas) antenna.frequency += increment / format.symbol();
  return std::isfinite(increment) &&
         (sync.valid() || BeyondChance(references.increment, format.data()));
}

}  // namespace rcsm::ofdm
