// Moves data from one array per slot to one slot per lane.
#if defined(RCSM_TRANSPOSE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_TRANSPOSE_INL_H_
#undef RCSM_TRANSPOSE_INL_H_
#else
#define RCSM_TRANSPOSE_INL_H_
#endif

#include "modem/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

#if HWY_TARGET == HWY_AVX2
// AVX2 is slow to shuffle across the halves of a vector, so here the loads pair the halves.
HWY_INLINE void TransposeByHalves(const float* const* sources, int offset, Real<float>* out) {
  const Tag<float> tag;
  const hn::Half<Tag<float>> half;
  Real<float> rows[4];
  RCSM_UNROLL
  for (int i = 0; i < 4; ++i) {
    rows[i] = hn::Combine(tag, hn::LoadU(half, sources[i + 4] + offset),
                          hn::LoadU(half, sources[i] + offset));
  }
  const Real<float> low_even = hn::InterleaveLower(tag, rows[0], rows[2]);
  const Real<float> low_odd = hn::InterleaveLower(tag, rows[1], rows[3]);
  const Real<float> high_even = hn::InterleaveUpper(tag, rows[0], rows[2]);
  const Real<float> high_odd = hn::InterleaveUpper(tag, rows[1], rows[3]);
  out[0] = hn::InterleaveLower(tag, low_even, low_odd);
  out[1] = hn::InterleaveUpper(tag, low_even, low_odd);
  out[2] = hn::InterleaveLower(tag, high_even, high_odd);
  out[3] = hn::InterleaveUpper(tag, high_even, high_odd);
}
#endif

// Row i gets every kCount-th number of the rows, from the i-th on.
template <class T, int kCount>
HWY_INLINE void EvenAndOdd([[maybe_unused]] Real<T> (&rows)[kCount]) {
#if HWY_TARGET != HWY_SCALAR
  const Tag<T> tag;
  // Each round moves one bit of the column number into the row number.
  RCSM_UNROLL
  for (int span = 1; span < kCount; span *= 2) {
    RCSM_UNROLL
    for (int low = 0; low < kCount; ++low) {
      if (low & span) continue;
      const Real<T> even = hn::ConcatEven(tag, rows[low + span], rows[low]);
      rows[low + span] = hn::ConcatOdd(tag, rows[low + span], rows[low]);
      rows[low] = even;
    }
  }
#endif
}

// Turns kLanes numbers from each source, starting at `offset`, into kLanes vectors.
template <class T, class Source>
HWY_INLINE void TransposeSquare(const Source* const* sources, int offset, Real<T>* out) {
#if HWY_TARGET == HWY_AVX2
  if constexpr (sizeof(T) == sizeof(float)) {
    TransposeByHalves(sources, offset, out);
    return TransposeByHalves(sources, offset + 4, out + 4);
  }
#endif
  constexpr int kCount = kLanes<T>;
  const Tag<T> tag;
  Real<T> rows[kCount];
  RCSM_UNROLL
  for (int lane = 0; lane < kCount; ++lane) {
    const auto floats = hn::LoadU(hn::Rebind<Source, Tag<T>>(), sources[lane] + offset);
    if constexpr (sizeof(T) == sizeof(Source)) {
      rows[lane] = floats;
    } else {
      rows[lane] = hn::PromoteTo(tag, floats);
    }
  }
  EvenAndOdd<T, kCount>(rows);
  RCSM_UNROLL
  for (int column = 0; column < kCount; ++column) out[column] = rows[column];
}

// The same for arrays of kFloats numbers that lie end to end, in fewer steps than a whole square.
template <int kFloats>
HWY_INLINE void SplitArrays(const float* arrays, Real<float>* out) {
  const Tag<float> tag;
  Real<float> rows[kFloats];
  RCSM_UNROLL
  for (int i = 0; i < kFloats; ++i) rows[i] = hn::LoadU(tag, arrays + i * kLanes<float>);
  EvenAndOdd<float, kFloats>(rows);
  RCSM_UNROLL
  for (int i = 0; i < kFloats; ++i) out[i] = rows[i];
}

// Lane i of out[0 … size) takes array first + i of `arrays`, each `size` samples long. Lanes past
// the last of `count` arrays repeat it.
template <class T>
void LoadLanes(const Sample* arrays, int size, size_t first, size_t count, Complex<T>* out) {
  if constexpr (sizeof(T) == sizeof(float) && kLanes<T> > 1) {
    const float* start = reinterpret_cast<const float*>(arrays + first * size);
    if (first + kLanes<T> <= count) {
      if (size == 1) return SplitArrays<2>(start, &out->re);
      if (size == 2) return SplitArrays<4>(start, &out->re);
      if (size == 4) return SplitArrays<8>(start, &out->re);
    }
  }
  const float* sources[kLanes<T>];
  RCSM_UNROLL
  for (int lane = 0; lane < kLanes<T>; ++lane) {
    sources[lane] =
        reinterpret_cast<const float*>(arrays + std::min(first + lane, count - 1) * size);
  }
  Real<T>* reals = &out->re;
  const int floats = 2 * size;
  if (floats >= kLanes<T>) {
    for (int offset = 0; offset < floats; offset += kLanes<T>) {
      const int start = std::min(offset, floats - kLanes<T>);
      TransposeSquare<T>(sources, start, reals + start);
    }
  } else if ((count - first) * floats >= size_t{kLanes<T>} * (floats + 1)) {
    // Reads run on into later arrays, which exist.
    Real<T> square[kLanes<T>];
    TransposeSquare<T>(sources, 0, square);
    for (int i = 0; i < floats; ++i) reals[i] = square[i];
  } else {
    for (int i = 0; i < floats; ++i) {
      for (int lane = 0; lane < kLanes<T>; ++lane) Lane<T>(reals[i], lane) = sources[lane][i];
    }
  }
}

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
