// What a kernel file includes once, before Highway compiles it for each instruction set. Shared
// inline code must come in here, or the linker might keep a copy that needs AVX-512.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstring>
#include <limits>
#include <memory>
#include <new>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "simd/parallel.h"
#include "simd/targets.h"
#include "modem/antenna_set.h"
#include "modem/candidates.h"
#include "modem/detect.h"
#include "modem/supervisor.h"
#include "modem/symbol_parts.h"

namespace rcsm::modem {

// Zeroed, aligned storage. std::vector cannot hold vectors of an instruction set that it was not
// itself compiled for.
class AlignedBytes {
 public:
  // An aligned `new` takes several times as long, and a call for one burst needs fifty of these.
  __attribute__((noinline)) explicit AlignedBytes(size_t bytes)
      : owned_(new char[bytes + kAlignment]()) {
    void* start = owned_.get();
    size_t room = bytes + kAlignment;
    data_ = std::align(kAlignment, bytes, start, room);
  }

  void* data() const { return data_; }

 private:
  static constexpr size_t kAlignment = 64;
  std::unique_ptr<char[]> owned_;
  void* data_;
};

// Orders indices by their costs.
template <class T>
struct ByCost {
  bool operator()(int a, int b) const { return costs[a] < costs[b]; }
  const T* costs;
};

}  // namespace rcsm::modem
