// From a packet's channel statistics to the mode with the most throughput.
// python/rcsm/advice/reference.py defines both steps.
#pragma once

#include <cstddef>

namespace rcsm::theory {

struct Network {
  static constexpr size_t kMaxInputs = 64, kFirst = 32, kSecond = 16;

  // An input is factor * statistics[place] + offset.
  struct Term {
    float place, factor, offset;
  };

  size_t schemes, inputs;
  const Term* terms;     // (schemes, inputs)
  const float* weights;  // (inputs, kFirst), (kFirst, kSecond), (kSecond), and that of ln(input 0)

  size_t num_weights() const { return (inputs + kSecond) * kFirst + kSecond + 1; }
};

// Writes the log odds of each scheme.
void Evaluate(const Network& network, const float* statistics, float* odds);

struct ModeCost {
  float centre, width, airtime;
};

// The mode m, of scheme m % schemes, with the least airtime * (1 + exp((centre - odds) / width)).
// It is 0 if all are hopeless.
size_t Cheapest(const ModeCost* modes, size_t count, const float* odds, size_t schemes);

}  // namespace rcsm::theory
