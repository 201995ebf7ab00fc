// Detection of a batch of slots: the active set, and if asked the symbols, bits and soft bits.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "modem/scheme.h"
#include "modem/watch.h"

namespace rcsm::modem {

enum class Equalizer { kBoundedMl, kExactMl, kLmmse, kZeroForcing };

struct Batch {
  size_t slots;
  int num_rx;
  size_t slots_per_channel;
  const Sample* y;          // (slots, M, N)
  const Sample* h;          // (ceil(slots / slots_per_channel), N, L)
  const double* noise_var;  // one for each slot, or one for all
  bool noise_per_slot;
  // (slots, bits_per_slot) LLRs without NaN, or null. With them Results::llrs must not be null,
  // the codebook must hold only the sets that are sent, and the LLRs come out extrinsic.
  const float* priors = nullptr;
};

// Outputs that may be null are not computed then.
struct Results {
  int32_t* active;  // (slots, K)
  float* activity;  // (slots, L)
  bool* valid;      // (slots,)
  float* history;   // (iterations, slots, L) or null
  uint8_t* bits;    // (slots, bits_per_slot) or null
  Sample* symbols;  // (slots, M, K); null exactly when bits is
  float* llrs;      // (slots, bits_per_slot) or null
};

// A detector's settings. With the kernel "given", `active` and `activity` are filled already.
struct Plan {
  std::string kernel;
  std::map<std::string, double> options;
  Equalizer equalizer;
  size_t threads;
};

struct Job {
  const Scheme& scheme;
  const Plan& plan;
  bool own_llrs;  // from the index detector's decision and scores, and not from the list search
  Batch batch;
  Results results;
  Watch* watch;  // Detect gives each thread its own

  double Option(const char* name) const { return plan.options.at(name); }
};

// A slot's results depend on that slot alone: not on its neighbours, nor on the threads.
// The calling thread runs `poll` several times a second; it may throw to stop the work.
void Detect(const Job& job, const std::function<void()>& poll);

// The single-precision multiply-adds that one core does in a second, measured now.
double MeasureMultiplyAddPeak();

}  // namespace rcsm::modem
