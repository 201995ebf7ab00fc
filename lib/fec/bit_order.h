// Moving bits on their way to and from a code: the interleaver, and packing into bytes.
#pragma once

#include <cstddef>
#include <cstdint>

namespace rcsm::fec {

// Moves bit i to place i * stride mod count. The stride is the first number from
// floor(0.381966 * count) upwards that has no factor in common with count.
void Interleave(const uint8_t* bits, size_t count, uint8_t* sent);
void Interleave(const float* llrs, size_t count, float* sent);

// Undoes that for the first `count` of `total` values. If the rest are `repeats` of those, round
// and round, each is added to the value that it repeats.
void Deinterleave(const float* received, size_t total, size_t count, bool repeats, float* llrs);

// Packs bits xor mask, 8 * count of each, into `count` bytes, the highest bit first.
void PackXor(const uint8_t* bits, const uint8_t* mask, size_t count, char* bytes);

}  // namespace rcsm::fec
