// The search, and the reading of every preamble that it finds, for many bursts in one call.
#pragma once

#include <optional>

#include "waveforms/header_bytes.h"
#include "waveforms/single_carrier/search.h"
#include "waveforms/switched/acquire.h"

namespace rcsm::switched {

struct Detection {
  int64_t due;        // the stream was needed up to here
  Preamble preamble;  // its delays count from the start of the stream
};

class Scanner {
 public:
  Scanner(const PreambleFormat& format, size_t antennas, size_t block, float threshold);

  size_t antennas() const { return search_.antennas(); }
  int64_t oldest_needed() const { return pending_.value_or(search_.searched()) - before_; }
  int64_t lookahead() const { return pattern_.block + std::max(after_, format_.after(2 * kSlots)); }

  // Searches as far as `streams` allow, which begin at oldest_needed(). The signal stops at `end`.
  std::vector<Detection> Scan(const Streams& streams, int64_t end, const SpanOf& span_of);

 private:
  PreambleFormat format_;
  single_carrier::SearchPattern pattern_;
  single_carrier::SyncSearch search_;
  int64_t copy_, before_, after_;   // samples
  std::optional<int64_t> pending_;  // a place that waits for the second copy of its header
  int64_t locked_until_ = INT64_MIN;
  // A burst whose header was read has no interferer to hide another.
  int64_t clear_until_ = 0;
  BurstSpan span_;
};

}  // namespace rcsm::switched
