// A slot of known symbols, fitted on its own. `_Slot` in reference.py defines the results.
#pragma once

#include "waveforms/switched/format.h"

namespace rcsm::switched {

// Gauss-Newton's sums for one parameter. In noise of power 1, its information is 2 · curvature.
struct Step {
  double slope = 0, curvature = 0;

  void operator+=(Step other) { slope += other.slope, curvature += other.curvature; }
  double size() const { return slope / (curvature + 1e-300); }
};

class KnownSlot {
 public:
  // `symbols` is (streams, pulses.length), with orthogonal rows of values of size 1.
  KnownSlot(const Complex* symbols, size_t streams, const Pulses& pulses);

  const Pulses& pulses() const { return pulses_; }
  size_t streams() const { return streams_; }
  const Complex* symbols(size_t stream) const { return symbols_ + stream * pulses_.length; }

  // Writes the channel of each stream to one antenna, which received `y`.
  void Fit(const Complex* y, Complex* channel) const;

  // By how many symbols `y` was read late, and by how many radians a symbol it turns.
  Step Lateness(const Complex* y, const Complex* channel) const { return Along(late_, y, channel); }
  Step Turn(const Complex* y, const Complex* channel) const { return Along(turn_, y, channel); }

 private:
  void RemoveSymbols(Rows& change) const;
  Step Along(const Rows& change, const Complex* y, const Complex* channel) const;

  const Complex* symbols_;
  size_t streams_;
  Pulses pulses_;
  Rows late_, turn_;  // what each adds to the symbols, less what another channel could explain
};

}  // namespace rcsm::switched
