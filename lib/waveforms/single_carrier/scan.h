// The search, and the plain reading of every preamble that it finds, for many bursts in one call.
#pragma once

#include <optional>

#include "waveforms/single_carrier/header.h"
#include "waveforms/single_carrier/search.h"

namespace rcsm::single_carrier {

struct Detection {
  int64_t position;
  SyncState sync;                    // its samples begin `before` the position, or at sample 0
  std::optional<Preamble> preamble;  // none unless the sync words are plainly there
};

class Scanner {
 public:
  // A preamble is read from the samples `before` its position to those `after` it.
  Scanner(const Format& format, const SearchPattern& pattern, size_t antennas, size_t before,
          size_t after);

  // The sample at which the next block to be searched begins.
  int64_t searched() const { return search_.searched(); }

  // Whether streams of `antennas` rows from sample `first` on are what Scan needs.
  bool Accepts(size_t antennas, int64_t first) const;

  // Searches as far as `streams` allow. The signal ends at sample `end`.
  std::vector<Detection> Scan(const Streams& streams, int64_t first, int64_t end,
                              const SpanOf& span_of);

 private:
  Format format_;
  SyncSearch search_;
  int64_t search_before_, search_after_, before_, after_;
  // A burst whose header is read plainly has no interferer, so its samples need no beams.
  int64_t clear_until_ = 0;
  BurstSpan span_;
};

}  // namespace rcsm::single_carrier
