#include "waveforms/ofdm/modulate.h"

#include "fec/convolutional.h"

namespace rcsm::ofdm {
namespace {

// The values of the reference and header symbols on the data subcarriers.
Samples SingleStream(const Format& format, const uint8_t* header) {
  const size_t data = format.data();
  uint8_t coded[kHeaderCodedBits];
  fec::ConvolutionalEncode(header, kHeaderBits, coded);
  Samples values(format.known.begin(), format.known.begin() + kReferenceSymbols * data);
  for (size_t i = 0; i < format.scrambler.size(); ++i) {
    const float sign = coded[i * kHeaderStride % kHeaderCodedBits] ? -1 : 1;
    values.push_back(sign * format.scrambler[i] * format.known[i % data]);
  }
  return values;
}

}  // namespace

void Modulate(const Format& format, const Layout& layout, const Contents& contents, float gain,
              float peak, size_t length, Complex* out) {
  const size_t points = format.points, prefix = format.prefix, taper = format.taper;
  const size_t data = format.data(), num_tx = layout.num_tx, rows = layout.row_starts.size();
  const size_t end = format.sync() + layout.end() * format.symbol() + taper;
  const Samples stream = SingleStream(format, contents.header);
  const float unit = gain / std::sqrt(float(points));
  Floats rise(taper);
  for (size_t i = 0; i < taper; ++i) rise[i] = 0.5 - 0.5 * std::cos(M_PI * (i + 0.5) / taper);

  Samples bins = Zeros(points), wave(points);
  for (size_t antenna = 0; antenna < num_tx; ++antenna) {
    Complex* row = out + antenna * length;
    const Complex* beam = contents.beam + antenna * format.used();
    Scale(contents.sync + antenna * (format.sync() + taper), 0, gain, format.sync() + taper, row);

    // The start of each symbol is added to the fading end of the one before.
    const auto send = [&](size_t symbol, float amplitude) {
      const Complex* pilots = format.pilots_of(symbol);
      for (size_t p = data; p < format.used(); ++p) {
        bins[format.bins[p]] = pilots[p - data] * beam[p] / amplitude;
      }
      format.fft->Backward(bins.data(), wave.data());
      Complex* start = row + format.sync() + symbol * format.symbol();
      Complex* body = start + prefix;
      Scale(wave.data(), 0, unit * amplitude, points, body);
      std::copy(body + points - prefix + taper, body + points, start + taper);
      for (size_t i = 0; i < taper; ++i) {
        start[i] += rise[i] * body[points - prefix + i];
        body[points + i] = (1 - rise[i]) * body[i];
      }
    };

    size_t symbol = 0, block = 0, slot_row = 0;
    for (; symbol < layout.first(); ++symbol) {
      for (size_t d = 0; d < data; ++d) bins[format.bins[d]] = stream[symbol * data + d] * beam[d];
      send(symbol, 1);
    }
    while (symbol < layout.end()) {
      if (symbol == layout.training_starts[block]) {
        for (size_t t = 0; t < layout.training_length; ++t) {
          std::fill(bins.begin(), bins.end(), 0);
          for (size_t d = (antenna + num_tx - t % num_tx) % num_tx; d < data; d += num_tx) {
            bins[format.bins[d]] = format.known[kReferenceSymbols * data + d];
          }
          send(symbol++, 1);
        }
        ++block;
        continue;
      }
      for (size_t m = 0; m < layout.slot_length; ++m) {
        const Complex* from = contents.slots + (slot_row * layout.slot_length + m) * num_tx;
        const size_t step = rows * layout.slot_length * num_tx;
        for (size_t d = 0; d < data; ++d) bins[format.bins[d]] = from[d * step + antenna];
        send(symbol++, 1 / std::sqrt(float(layout.num_active)));
      }
      ++slot_row;
    }
    Limit(peak * (1 - 1e-6f), end, row);  // so that rounding cannot cross the peak
    std::fill(row + end, row + length, 0);
  }
}

}  // namespace rcsm::ofdm
