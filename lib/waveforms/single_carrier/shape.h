// The transmitter's pulse filter. `shape` in reference/ defines the result.
#pragma once

#include "waveforms/single_carrier/format.h"

namespace rcsm::single_carrier {

// Sends symbols[t][k] on row rows[t][k] of `out` (num_rows, count · step), as `taps` from sample
// t · step on.
void Shape(const int32_t* rows, const Complex* symbols, size_t count, size_t chains,
           const Floats& taps, size_t step, size_t num_rows, Complex* out);

}  // namespace rcsm::single_carrier
