// Exact decisions and soft bits for a scheme that is a table of matrices.
#pragma once

#include <functional>

#include "modem/detect.h"
#include "modem/matrices/table.h"

namespace rcsm::modem {

struct MatrixSearch {
  const MatrixTable& table;
  Batch batch;
  const float* priors;  // (slots, bits) LLRs, which may be infinite; or null. They need llrs
  int32_t* labels;      // (slots,), the likeliest, given the priors; the lowest of those that tie
  bool* valid;          // (slots,); a slot with NaN or infinity has zeros in every output
  float* llrs;          // (slots, bits), extrinsic; or null
  float* log_sums;      // (slots,), ln Σ likelihood over the greatest; null exactly when llrs is
};

// The calling thread runs `poll` several times a second; it may throw to stop the work.
void Search(const MatrixSearch& job, size_t threads, const std::function<void()>& poll);

}  // namespace rcsm::modem
