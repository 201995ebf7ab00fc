#include "waveforms/switched/known_slot.h"

#include "dsp/matrices.h"
#include "dsp/vectors.h"

namespace rcsm::switched {

KnownSlot::KnownSlot(const Complex* symbols, size_t streams, const Pulses& pulses)
    : symbols_(symbols),
      streams_(streams),
      pulses_(pulses),
      late_(streams, pulses.length),
      turn_(streams, pulses.length) {
  dsp::MatrixProduct(symbols, pulses.derivative, streams, pulses.length, pulses.length, late_[0]);
  for (size_t i = 0; i < turn_.values.size(); ++i) {
    turn_.values[i] = symbols[i] * Complex(0, i % pulses.length);
  }
  RemoveSymbols(late_);
  RemoveSymbols(turn_);
}

void KnownSlot::Fit(const Complex* y, Complex* channel) const {
  for (size_t k = 0; k < streams_; ++k) {
    channel[k] = dsp::Dot(symbols(k), y, pulses_.length) / float(pulses_.length);
  }
}

void KnownSlot::RemoveSymbols(Rows& change) const {
  Samples shares(streams_);
  for (size_t row = 0; row < streams_; ++row) {
    Fit(change[row], shares.data());
    for (size_t k = 0; k < streams_; ++k) {
      dsp::AddScaled(symbols(k), -shares[k], change.length, change[row]);
    }
  }
}

Step KnownSlot::Along(const Rows& change, const Complex* y, const Complex* channel) const {
  Samples moved(change.length);
  dsp::MatrixProduct(channel, change[0], 1, streams_, change.length, moved.data());
  return {dsp::Dot(moved.data(), y, change.length).real(),
          dsp::Energy(moved.data(), change.length)};
}

}  // namespace rcsm::switched
