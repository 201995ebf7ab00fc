// The terminated rate-1/2 convolutional code of constraint length 7, polynomials 109 and 79.
#pragma once

#include <cstddef>
#include <cstdint>

namespace rcsm::fec {

constexpr size_t kTailBits = 6;

// Writes 2 * (count + kTailBits) bits, one a byte.
void ConvolutionalEncode(const uint8_t* bits, size_t count, uint8_t* coded);

// Writes the likeliest `count` bits, one a byte, given 2 * (count + kTailBits) LLRs. A positive
// LLR means 1, and NaN counts as 0.
void ViterbiDecode(const float* llrs, size_t count, uint8_t* bits);

// The same, and what the code says of each of `llrs` apart from that LLR itself.
void BcjrDecode(const float* llrs, size_t count, uint8_t* bits, float* extrinsic);

}  // namespace rcsm::fec
