// Products AᴴB of matrices of lanes, in tiles that stay in registers.
#if defined(RCSM_PRODUCTS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_PRODUCTS_INL_H_
#undef RCSM_PRODUCTS_INL_H_
#else
#define RCSM_PRODUCTS_INL_H_
#endif

#include "modem/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

// A matrix somewhere in memory: entry (row, column) is data[row·row_step + column·column_step].
template <class T>
struct View {
  Complex<T>* data;
  ptrdiff_t row_step;
  ptrdiff_t column_step = 1;

  Complex<T>& operator()(int row, int column) const {
    return data[row * row_step + column * column_step];
  }
  View From(int row, int column) const { return {&(*this)(row, column), row_step, column_step}; }
  View Transposed() const { return {data, column_step, row_step}; }
};

// Four columns need 16 accumulators, which only the sets with 32 registers can spare.
constexpr int kTileColumns = HWY_TARGET == HWY_AVX3 || HWY_ARCH_ARM_A64 ? 4 : 2;

// tile ± AᴴB, over `depth` rows of A and B.
template <bool kSubtract, int kRows, int kColumns, class T>
HWY_INLINE void Accumulate(const View<T>& a, const View<T>& b, int depth,
                           Complex<T> (&tile)[kRows][kColumns]) {
  const Complex<T>*a_row = a.data, *b_row = b.data;
  for (; depth > 0; --depth, a_row += a.row_step, b_row += b.row_step) {
#pragma GCC unroll 4
    for (int j = 0; j < kColumns; ++j) {
      const Complex<T> right = b_row[j * b.column_step];
#pragma GCC unroll 2
      for (int i = 0; i < kRows; ++i) {
        tile[i][j] = kSubtract ? SubInner(tile[i][j], a_row[i], right)
                               : AddInner(tile[i][j], a_row[i], right);
      }
    }
  }
}

// Where a tile starts from: zero with AᴴB added, or a matrix or its conjugate with AᴴB taken off.
enum class Start { kZero, kMatrix, kConjugate };

template <Start kStart, int kRows, int kColumns, class T>
HWY_INLINE void ProductTile(const View<T>& start, const View<T>& a, const View<T>& b, int depth,
                            const View<T>& out) {
  Complex<T> tile[kRows][kColumns];
#pragma GCC unroll 8
  for (int entry = 0; entry < kRows * kColumns; ++entry) {
    const int i = entry / kColumns, j = entry % kColumns;
    tile[i][j] = kStart == Start::kZero     ? ComplexZero<T>()
                 : kStart == Start::kMatrix ? start(i, j)
                                            : Conj(start(i, j));
  }
  Accumulate<kStart != Start::kZero>(a, b, depth, tile);
#pragma GCC unroll 8
  for (int entry = 0; entry < kRows * kColumns; ++entry) {
    out(entry / kColumns, entry % kColumns) = tile[entry / kColumns][entry % kColumns];
  }
}

// kRows rows of the product, for columns [begin, end).
template <Start kStart, int kRows, class T>
HWY_INLINE void ProductRows(const View<T>& start, const View<T>& a, const View<T>& b, int depth,
                            int begin, int end, const View<T>& out) {
  int j = begin;
  for (; j + kTileColumns <= end; j += kTileColumns) {
    ProductTile<kStart, kRows, kTileColumns>(start.From(0, j), a, b.From(0, j), depth,
                                             out.From(0, j));
  }
  if (kTileColumns > 2 && j + 2 <= end) {
    ProductTile<kStart, kRows, 2>(start.From(0, j), a, b.From(0, j), depth, out.From(0, j));
    j += 2;
  }
  if (j < end) {
    ProductTile<kStart, kRows, 1>(start.From(0, j), a, b.From(0, j), depth, out.From(0, j));
  }
}

// out = AᴴB, or start − AᴴB. With `upper`, entries below the diagonal are left undefined. The
// columns of A must be adjacent.
template <Start kStart, class T>
HWY_INLINE void Product(const View<T>& start, const View<T>& a, const View<T>& b, int depth,
                        int rows, int columns, bool upper, const View<T>& out) {
  int i = 0;
  for (; i + 2 <= rows; i += 2) {
    ProductRows<kStart, 2>(start.From(i, 0), a.From(0, i), b, depth, upper ? i : 0, columns,
                           out.From(i, 0));
  }
  if (i < rows) {
    ProductRows<kStart, 1>(start.From(i, 0), a.From(0, i), b, depth, upper ? i : 0, columns,
                           out.From(i, 0));
  }
}

// Odd, so that the rows of a matrix do not compete for the same few cache sets.
HWY_INLINE int PaddedRow(int columns) { return columns | 1; }

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
