#include "fec/bit_order.h"

#include <algorithm>
#include <cstring>
#include <numeric>

namespace rcsm::fec {
namespace {

// Calls visit(i, place of bit i) for i < count, counting from bit `first` of `total`.
template <class Visit>
void ForEachPlace(size_t total, size_t first, size_t count, const Visit& visit) {
  if (count == 0) return;
  size_t stride = uint64_t{total} * 381966 / 1000000;
  while (std::gcd(stride, total) != 1) ++stride;
  // Several walks side by side, since each step of one must wait for the last.
  constexpr size_t kWalks = 4;
  size_t places[kWalks];
  for (size_t walk = 0; walk < kWalks; ++walk) places[walk] = (first + walk) * stride % total;
  const size_t leap = kWalks * stride % total;
  size_t bit = 0;
  for (; bit + kWalks <= count; bit += kWalks) {
    for (size_t walk = 0; walk < kWalks; ++walk) {
      visit(bit + walk, places[walk]);
      const size_t next = places[walk] + leap;
      places[walk] = std::min(next, next - total);  // unsigned: too small a `next` wraps round
    }
  }
  for (size_t walk = 0; walk < count % kWalks; ++walk) visit(bit + walk, places[walk]);
}

}  // namespace

void Interleave(const uint8_t* bits, size_t count, uint8_t* sent) {
  ForEachPlace(count, 0, count, [=](size_t bit, size_t place) { sent[place] = bits[bit]; });
}

void Interleave(const float* llrs, size_t count, float* sent) {
  ForEachPlace(count, 0, count, [=](size_t bit, size_t place) { sent[place] = llrs[bit]; });
}

void Deinterleave(const float* received, size_t total, size_t count, bool repeats, float* llrs) {
  ForEachPlace(total, 0, count, [=](size_t bit, size_t place) { llrs[bit] = received[place]; });
  for (size_t first = count; repeats && count && first < total; first += count) {
    ForEachPlace(total, first, std::min(count, total - first),
                 [=](size_t bit, size_t place) { llrs[bit] += received[place]; });
  }
}

void PackXor(const uint8_t* bits, const uint8_t* mask, size_t count, char* bytes) {
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
  for (size_t byte = 0; byte < count; ++byte) {
    uint64_t eight, flips;
    std::memcpy(&eight, bits + 8 * byte, 8);
    std::memcpy(&flips, mask + 8 * byte, 8);
    // The product has the lowest bit of byte j at bit 63 - j.
    bytes[byte] = static_cast<char>((eight ^ flips) * 0x8040201008040201 >> 56);
  }
}

}  // namespace rcsm::fec
