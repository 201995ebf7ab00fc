#include "dsp/matrices.h"

#include "simd/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/matrices.cc"
#include <hwy/foreach_target.h>

#include "dsp/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::dsp::HWY_NAMESPACE {

// kRows rows at once, with two sums each, so that each vector of `b` is loaded once and the sums
// overlap in time.
template <bool kReal, size_t kRows>
HWY_INLINE void ProductRows(const Complex* a, const Complex* b, size_t inner, size_t columns,
                            Complex* out) {
  ForVectors(columns, [=](auto at) HWY_ATTR {
    Vector first[kRows], second[kRows];
    for (size_t row = 0; row < kRows; ++row) first[row] = second[row] = Repeat(0);
    for (size_t k = 0; k < inner; k += 1 + kReal) {
      const Vector v = at.Get(b + k * columns), next = at.Get(b + (k + kReal) * columns);
      for (size_t row = 0; row < kRows; ++row) {
        const Complex* entry = a + row * inner + k;
        first[row] = MulAdd(kReal ? Broadcast(entry) : Repeat(entry->real()), v, first[row]);
        second[row] =
            MulAdd(kReal ? Broadcast(entry + 1) : Repeat(entry->imag()), next, second[row]);
      }
    }
    for (size_t row = 0; row < kRows; ++row) {
      at.Put(first[row] + (kReal ? second[row] : TimesJ(second[row])), out + row * columns);
    }
  });
}

template <bool kReal>
HWY_INLINE void Product(const Complex* a, const Complex* b, size_t rows, size_t inner,
                        size_t columns, Complex* out) {
  for (; rows >= 4; rows -= 4, a += 4 * inner, out += 4 * columns) {
    ProductRows<kReal, 4>(a, b, inner, columns, out);
  }
  for (; rows > 0; --rows, a += inner, out += columns) {
    ProductRows<kReal, 1>(a, b, inner, columns, out);
  }
}

void AnyProduct(bool real, const Complex* a, const Complex* b, size_t rows, size_t inner,
                size_t columns, Complex* out) {
  if (real) return Product<true>(a, b, rows, inner, columns, out);
  Product<false>(a, b, rows, inner, columns, out);
}

// In tiles of kStep rows and kColumns columns, which are all that the matrix has or else kStep. The
// last tile each way may overlap the one before it.
template <size_t kColumns>
HWY_INLINE void TransposeTiles(const Complex* in, size_t rows, size_t columns, Complex* out,
                               size_t out_stride) {
  for (size_t column = 0; column < columns; column += kColumns) {
    for (size_t row = 0; row < rows; row += kStep) {
      const size_t top = std::min(row, rows - kStep), left = std::min(column, columns - kColumns);
      Vector tile[kColumns];
      for (size_t i = 0; i < kColumns; ++i) {
        tile[i] = Load(in + top * columns + left + i * std::max(columns, kStep));
      }
      Unzip<kColumns>(tile);
      for (size_t i = 0; i < kColumns; ++i) Store(tile[i], out + (left + i) * out_stride + top);
    }
  }
}

void Transpose(const Complex* in, size_t rows, size_t columns, Complex* out, size_t out_stride) {
  if (rows >= kStep && columns >= kStep) {
    return TransposeTiles<kStep>(in, rows, columns, out, out_stride);
  }
  if (rows >= kStep && columns == 2) return TransposeTiles<2>(in, rows, columns, out, out_stride);
  for (size_t row = 0; row < rows; ++row) {
    for (size_t column = 0; column < columns; ++column) {
      // GCC would assign a complex number part by part.
      std::memcpy(out + column * out_stride + row, in + row * columns + column, sizeof *in);
    }
  }
}

}  // namespace rcsm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm::dsp {

HWY_EXPORT(AnyProduct);
void MatrixProduct(const Complex* a, const Complex* b, size_t rows, size_t inner, size_t columns,
                   Complex* out) {
  HWY_DYNAMIC_DISPATCH(AnyProduct)(false, a, b, rows, inner, columns, out);
}

void RealProduct(const Complex* a, const Complex* b, size_t rows, size_t inner, size_t columns,
                 Complex* out) {
  HWY_DYNAMIC_DISPATCH(AnyProduct)(true, a, b, rows, inner, columns, out);
}

HWY_EXPORT(Transpose);
void Transpose(const Complex* in, size_t rows, size_t columns, Complex* out, size_t out_stride) {
  HWY_DYNAMIC_DISPATCH(Transpose)(in, rows, columns, out, out_stride);
}

void Cholesky::Factor(double least, double share) {
  Cholesky& c = *this;
  for (size_t i = 0; i < size_; ++i) {
    const double floor = std::max(least, share * c(i, i).real());
    for (size_t j = 0; j <= i; ++j) {
      WideComplex rest = c(i, j);
      for (size_t k = 0; k < j; ++k) rest -= c(i, k) * std::conj(c(j, k));
      c(i, j) = j < i ? rest / c(j, j).real() : std::sqrt(std::max(rest.real(), floor));
    }
  }
}

double Cholesky::Forward(WideComplex* x, size_t first) {
  double energy = 0;
  for (size_t i = first; i < size_; ++i) {
    for (size_t k = first; k < i; ++k) x[i] -= (*this)(i, k) * x[k];
    energy += Power(x[i] /= (*this)(i, i).real());
  }
  return energy;
}

void Cholesky::Backward(WideComplex* x) {
  for (size_t i = size_; i-- > 0;) {
    x[i] /= (*this)(i, i).real();
    for (size_t k = 0; k < i; ++k) x[k] -= std::conj((*this)(i, k)) * x[i];
  }
}

}  // namespace rcsm::dsp
#endif
