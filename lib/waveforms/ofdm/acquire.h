// From a candidate to a burst's timing, carrier and header.
#pragma once

#include <array>
#include <optional>

#include "waveforms/ofdm/search.h"
#include "waveforms/ofdm/symbols.h"
#include "dsp/whiten.h"

namespace rcsm::ofdm {

struct SyncState {
  std::vector<AntennaSync> antennas;
  Whitener whitener;  // for samples at the antennas' gains
  bool swapped;       // I and Q: the rest then applies to the samples' conjugates
  bool valid;         // whether the header's CRC holds
  std::array<uint8_t, kHeaderBits / 8> header;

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

// What a scan knows of the latest burst with a valid header.
struct Latest {
  int64_t start, end;
};

// Search and Acquire together, over `blocks` blocks from `begin` on. It stops after the first block
// that has any sync states, and sets `blocks` to the number searched. Within the latest burst
// another can begin only where samples were lost, so the search is quick there.
std::vector<SyncState> Scan(const Format& format, const Streams& streams, size_t begin,
                            size_t& blocks, Latest latest);

}  // namespace rcsm::ofdm
