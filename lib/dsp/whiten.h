// Making noise and interference white across the antennas.
#pragma once

#include "dsp/samples.h"

namespace rcsm::dsp {

class Whitener {
 public:
  Whitener() = default;

  // From `rows`, (antennas, count), of noise alone. Unless `always`, antennas count as independent
  // until the rows show otherwise, since a covariance from few samples costs sensitivity.
  Whitener(const Complex* rows, size_t antennas, size_t count, float least_power, bool always);

  // (antennas, count) to the same, with noise of power 1. `out` may not be `rows`.
  void Apply(const Complex* rows, size_t count, Complex* out) const;
  void Undo(const Complex* rows, size_t count, Complex* out) const;
  Samples Apply(const Samples& rows) const;

  bool diagonal() const { return diagonal_; }
  const Floats& powers() const { return powers_; }

 private:
  void Multiply(const Samples& matrix, const Complex* rows, size_t count, Complex* out) const;

  bool diagonal_ = true;
  Floats powers_;
  Samples factor_, inverse_;  // the covariance's lower Cholesky factor
};

}  // namespace rcsm::dsp
