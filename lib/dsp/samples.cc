#include "dsp/samples.h"

#include <cstring>
#include <memory>
#include <new>

namespace rcsm::dsp {
namespace {

constexpr std::align_val_t kAlignment{64};  // of the widest vector
// Before each block, this much notes the thread that took it. Were any other to keep it, blocks
// that always pass one way between two threads would pile up.
constexpr size_t kHeader = 64;

// Blocks come in powers of two, from 64 bytes to 4 MB. Larger ones are not kept.
constexpr size_t kSizes = 17, kMostBlocks = 128, kMostBytes = 16 << 20;

size_t SizeClass(size_t bytes) { return bytes <= 64 ? 0 : 58 - __builtin_clzll(bytes - 1); }

struct FreeBlocks {
  ~FreeBlocks() {
    for (size_t size = 0; size < kSizes; ++size) {
      while (counts[size] > 0) operator delete(blocks[size][--counts[size]], kAlignment);
    }
  }

  void* blocks[kSizes][kMostBlocks];
  size_t counts[kSizes], bytes;
};

// A plain pointer is found by one call, and an object with a destructor by several.
FreeBlocks& OfThisThread() {
  thread_local FreeBlocks* blocks = nullptr;
  if (blocks) return *blocks;
  thread_local const auto owner = std::make_unique<FreeBlocks>();
  return *(blocks = owner.get());
}

}  // namespace

void* TakeBlock(size_t bytes) {
#if defined(__SANITIZE_ADDRESS__)
  return std::memset(operator new(bytes, kAlignment), 0xFF, bytes);
#endif
  const size_t size = SizeClass(bytes);
  if (size >= kSizes) return operator new(bytes, kAlignment);
  FreeBlocks& kept = OfThisThread();
  void* start;
  if (kept.counts[size] > 0) {
    kept.bytes -= 64 << size;
    start = kept.blocks[size][--kept.counts[size]];
  } else {
    start = operator new(kHeader + (64 << size), kAlignment);
    *static_cast<FreeBlocks**>(start) = &kept;
  }
  return static_cast<char*>(start) + kHeader;
}

void ReturnBlock(void* block, size_t bytes) {
#if defined(__SANITIZE_ADDRESS__)
  return operator delete(block, kAlignment);
#endif
  const size_t size = SizeClass(bytes);
  if (size >= kSizes) return operator delete(block, kAlignment);
  FreeBlocks& kept = OfThisThread();
  void* const start = static_cast<char*>(block) - kHeader;
  const bool own = *static_cast<FreeBlocks**>(start) == &kept;
  if (!own || kept.counts[size] == kMostBlocks || kept.bytes > kMostBytes)
    return operator delete(start, kAlignment);
  kept.bytes += 64 << size;
  kept.blocks[size][kept.counts[size]++] = start;
}

float Median(Floats values) {
  std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
  return values[values.size() / 2];
}

}  // namespace rcsm::dsp
