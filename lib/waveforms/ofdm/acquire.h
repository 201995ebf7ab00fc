// From a candidate to a burst's timing, carrier and header.
#pragma once

#include <optional>

#include "waveforms/header_bytes.h"
#include "waveforms/ofdm/search.h"
#include "waveforms/ofdm/symbols.h"
#include "dsp/whiten.h"

namespace rcsm::ofdm {

struct SyncState {
  std::vector<AntennaSync> antennas;
  Whitener whitener;   // for samples at the antennas' gains
  bool swapped;        // I and Q: the rest then applies to the samples' conjugates
  std::string header;  // empty unless its CRC holds

  bool valid() const { return !header.empty(); }
  int64_t earliest() const;
  int64_t latest() const;
  // The mean of the antennas' frequencies; the same in the stream as it came; and their range.
  double Frequency() const;
  double Carrier() const { return swapped ? -Frequency() : Frequency(); }
  double CarrierSpread() const;
};

// The samples that Acquire reads on each side of a candidate.
inline size_t ReachBefore(const Format& format) { return kMaxSkew + 2 * format.period(); }
size_t ReachAfter(const Format& format);

// The sync state, if the candidate is a preamble, even one whose header is damaged.
std::optional<SyncState> Acquire(const Format& format, const Streams& streams,
                                 const Candidate& candidate);

struct Detection {
  SyncState sync;  // whose starts count from the start of the whole stream
  int64_t due;     // the search needed the stream up to here
};

// The search and Acquire together, along one stream. Within a burst another can begin only where
// samples were lost, so the search is quick there.
class Scanner {
 public:
  // A burst at the stream's very start may seem to begin a little before it.
  explicit Scanner(const Format& format) : format_(format), searched_(-int64_t(format.period())) {}

  // The sample with which the next `streams` must begin.
  int64_t oldest_needed() const { return searched_ - ReachBefore(format_); }

  // Searches as far as `streams` allow.
  std::vector<Detection> Scan(const Streams& streams, const SpanOf& span_of);

 private:
  const Format& format_;
  int64_t searched_;
  // Of the latest burst with a valid header.
  int64_t start_ = INT32_MIN, end_ = INT32_MIN;
  BurstSpan span_;
};

}  // namespace rcsm::ofdm
