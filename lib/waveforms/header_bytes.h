// What the waveforms' headers share: whole bytes, the last two of which are a CRC-16.
#pragma once

#include <functional>
#include <string>

#include "fec/bit_order.h"

namespace rcsm {

// The bytes of `bits` xor `scrambler`, `count` of each, or none if their CRC fails.
inline std::string HeaderBytes(const uint8_t* bits, const uint8_t* scrambler, size_t count) {
  std::string bytes(count / 8, 0);
  fec::PackXor(bits, scrambler, bytes.size(), bytes.data());
  uint16_t crc = 0xFFFF;
  for (const uint8_t byte : bytes) {
    crc ^= byte << 8;
    for (int bit = 0; bit < 8; ++bit) crc = crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0);
  }
  return crc == 0 ? bytes : "";
}

// For how many samples the burst with a header lasts.
using SpanOf = std::function<int64_t(const std::string&)>;

// Python works that out, so it is asked only when more than the sequence number has changed.
class BurstSpan {
 public:
  int64_t operator()(const std::string& header, const SpanOf& span_of) {
    constexpr size_t kSequenceAndCrc = 6;
    std::string fields = header.substr(0, header.size() - kSequenceAndCrc);
    if (fields != fields_) span_ = span_of(header);
    fields_ = std::move(fields);
    return span_;
  }

 private:
  std::string fields_;
  int64_t span_ = 0;
};

}  // namespace rcsm
