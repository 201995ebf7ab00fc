#include "waveforms/single_carrier/scan.h"

#include "waveforms/single_carrier/acquire.h"

namespace rcsm::single_carrier {

Scanner::Scanner(const Format& format, const SearchPattern& pattern, size_t antennas, size_t before,
                 size_t after)
    : format_(format),
      search_(pattern, antennas),
      search_before_(pattern.before()),
      search_after_(pattern.after()),
      before_(before),
      after_(std::max(after, pattern.after())) {}

bool Scanner::Accepts(size_t antennas, int64_t first) const {
  return antennas == search_.antennas() && first <= searched() - search_before_ &&
         first <= std::max<int64_t>(searched() - before_, 0);
}

std::vector<Detection> Scanner::Scan(const Streams& streams, int64_t first, int64_t end,
                                     const SpanOf& span_of) {
  const auto part = [&](int64_t from, int64_t to) {
    const size_t length = std::max<int64_t>(to - from, 0);
    return Streams{streams.data + (length ? from - first : 0), streams.antennas, length,
                   streams.stride};
  };
  // The search stops where a preamble that it found would not be whole.
  const int64_t last = first + static_cast<int64_t>(streams.length) - (after_ - search_after_);
  std::vector<Detection> detections;
  while (const auto position =
             search_.Next(part(searched() - search_before_, last), clear_until_)) {
    const int64_t origin = std::max<int64_t>(*position - before_, 0);
    SyncState sync{&format_,
                   part(origin, std::min(*position + after_, end)),
                   Samples(streams.antennas),
                   0,
                   Doubles(streams.antennas, *position - origin),
                   static_cast<double>(format_.samples_per_symbol),
                   {}};
    std::optional<Preamble> preamble;
    if (Acquire(sync)) preamble = ReadHeader(sync);
    if (preamble && !preamble->packed.empty()) {
      clear_until_ = *position + span_(preamble->packed, span_of);
    }
    detections.push_back({*position, std::move(sync), std::move(preamble)});
  }
  return detections;
}

}  // namespace rcsm::single_carrier
