// The K columns of one active set in each lane, factored for detecting the symbols.
#if defined(RCSM_SET_SYSTEM_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_SET_SYSTEM_INL_H_
#undef RCSM_SET_SYSTEM_INL_H_
#else
#define RCSM_SET_SYSTEM_INL_H_
#endif

#include "modem/constellation-inl.h"
#include "modem/elementary-inl.h"
#include "modem/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// Copies the rows and columns of one set from the slots' `system`, on and above the diagonal.
template <class T>
void TakeSet(const Scheme& scheme, const View<T>& system, const int32_t* set, const View<T> taken) {
  const int size = scheme.num_active, length = scheme.slot_length, num_tx = scheme.num_tx;
  for (int i = 0; i < size; ++i) {
    for (int j = i; j < size; ++j) taken(i, j) = system(set[i], set[j]);
    for (int m = 0; m < length; ++m) taken(i, size + m) = system(set[i], num_tx + m);
  }
}

// The same, where lane i takes sets[i] from the slot in lane from[i]. Entry by entry, the loop
// over lanes unrolls.
template <class T>
void TakeSets(const Scheme& scheme, const View<T>& system, const int* from,
              const int32_t* const* sets, const View<T> taken) {
  const int size = scheme.num_active;
  constexpr int kStep = 2 * kLanes<T>;  // numbers from one entry to the next
  const auto copy = [](const T* const* sources, int offset, Complex<T>& out) HWY_ATTR {
    RCSM_UNROLL
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      Lane<T>(out.re, lane) = sources[lane][offset];
      Lane<T>(out.im, lane) = sources[lane][offset + kLanes<T>];
    }
  };
  for (int i = 0; i < size; ++i) {
    const T *rows[kLanes<T>], *sources[kLanes<T>];
    Complex<T>* out = &taken(i, 0);
    RCSM_UNROLL
    for (int lane = 0; lane < kLanes<T>; ++lane)
      rows[lane] = &Lane<T>(system(sets[lane][i], 0).re, from[lane]);
    for (int j = i; j < size; ++j) {
      RCSM_UNROLL
      for (int lane = 0; lane < kLanes<T>; ++lane)
        sources[lane] = rows[lane] + sets[lane][j] * kStep;
      copy(sources, 0, out[j]);
    }
    for (int m = 0; m < scheme.slot_length; ++m)
      copy(rows, (scheme.num_tx + m) * kStep, out[size + m]);
  }
}

// Zero forcing replaces I by a trace of it. Sorting puts the strong columns last, where a search
// begins, which spares it most wrong turns.
enum class Factoring { kInOrder, kSorted, kZeroForcing };

// With the noise scaled to 1, HᴴH + I = Uᴴ diag(pivot) U, where U is unit upper triangular. Then
//   ‖y − Hs‖² = ‖y‖² − fit + Σ_k (pivot_k |centre_k − s_k|² − |s_k|²),
// where centre_k depends only on the symbols after k. That holds for a singular H too.
template <class T>
class SetSystem {
 public:
  explicit SetSystem(const Scheme& scheme)
      : scheme_(scheme),
        num_tx_(scheme.num_tx),
        size_(scheme.num_active),
        slot_length_(scheme.slot_length),
        gains_by_sorting_(size_ > 2 || (size_ == 2 && scheme.points.size() > 4)),
        entries_(size_ * (size_ + slot_length_)),
        pivots_(size_),
        inverse_pivots_(size_),
        order_(size_),
        total_gain_(1) {}

  // Every lane takes the same set from its own slot.
  void Take(const View<T>& system, const int32_t* set) { TakeSet(scheme_, system, set, entries()); }

  // Only the `lanes` take it.
  HWY_INLINE void Take(const View<T>& system, const int32_t* set, Mask<T> lanes) {
    const auto take = [&](const Complex<T>& entry, Complex<T>& out) HWY_ATTR {
      out = {hn::IfThenElse(lanes, entry.re, out.re), hn::IfThenElse(lanes, entry.im, out.im)};
    };
    const int size = size_, slot_length = slot_length_;
    for (int i = 0; i < size; ++i) {
      const Complex<T>*row = &system(set[i], 0), *correlations = row + num_tx_;
      Complex<T>* out = &entries()(i, 0);
      for (int j = i; j < size; ++j) take(row[set[j]], out[j]);
      for (int m = 0; m < slot_length; ++m) take(correlations[m], out[size + m]);
    }
  }

  // Lane i takes sets[i] from the slot in lane from[i].
  void Take(const View<T>& system, const int* from, const int32_t* const* sets) {
    TakeSets(scheme_, system, from, sets, entries());
  }

  // Factors what was taken. Lanes outside `used` are cleared, so that they never hold leftovers
  // that have grown infinite.
  void Factor(Mask<T> used, Factoring how = Factoring::kInOrder) {
    const View<T> u = entries();
    const int columns = size_ + slot_length_;
    is_sorted_ = how == Factoring::kSorted && gains_by_sorting_;
    for (int k = 0; is_sorted_ && k < size_; ++k) {
      order_[k] = Splat<T>(k);
      pivots_[k] = u(k, k).re;
      total_gain_[0] = (k ? total_gain_[0] : Splat<T>(size_)) + pivots_[k];
    }
    for (int k = 0; k < size_; ++k) {
      if (is_sorted_) BringWeakestTo(k, used);
      const Real<T> loading = how == Factoring::kZeroForcing
                                  ? (hn::Abs(u(k, k).re) + Splat<T>(1)) * Splat<T>(4 * kEpsilon)
                                  : Splat<T>(1);
      for (int t = 0; t < k; ++t) {
        const Complex<T> share = Scale(u(t, k), pivots_[t]);
        for (int j = k; j < columns; ++j) u(k, j) = SubInner(u(k, j), share, u(t, j));
      }
      pivots_[k] = hn::IfThenElse(used, hn::Max(u(k, k).re, Splat<T>(0)) + loading, Splat<T>(1));
      inverse_pivots_[k] = Splat<T>(1) / pivots_[k];
      const Real<T> weight = hn::IfThenElseZero(used, inverse_pivots_[k]);
      for (int j = k + 1; j < columns; ++j) u(k, j) = Scale(u(k, j), weight);
    }
  }

  int size() const { return size_; }
  int64_t steps() const { return int64_t{size_} * size_ * (size_ + slot_length_); }  // of Factor
  const Real<T>& pivot(int k) const { return pivots_[k]; }
  const Real<T>& inverse_pivot(int k) const { return inverse_pivots_[k]; }
  const Complex<T>& u(int row, int column) const { return entries()(row, column); }

  // The centre of symbol k in vector m, given symbols[k + 1 …].
  HWY_INLINE Complex<T> Centre(int m, int k, const Complex<T>* symbols) const {
    const Complex<T>* row = &u(k, 0);
    Complex<T> centre = row[size_ + m];
    for (int j = size_ - 1; j > k; --j) centre = SubProduct(centre, row[j], symbols[j]);
    return centre;
  }

  // Undoes Factor, but for the sorting.
  void Multiply(const View<T> out) const {
    for (int i = 0; i < size_; ++i) {
      out(i, i) = {pivots_[i] - Splat<T>(1), Splat<T>(0)};
      for (int j = i + 1; j < size_ + slot_length_; ++j) out(i, j) = Scale(u(i, j), pivots_[i]);
      for (int t = 0; t < i; ++t) {
        const Complex<T> share = Scale(u(t, i), pivots_[t]);
        for (int j = i; j < size_ + slot_length_; ++j)
          out(i, j) = AddInner(out(i, j), share, u(t, j));
      }
    }
  }

  // Of sorted columns: the share of their gain that is left in the pivots.
  HWY_INLINE Real<T> Orthogonality() const {
    Real<T> sum = Splat<T>(0);
    for (int k = 0; k < size_; ++k) sum = sum + pivots_[k];
    return sum / total_gain_[0];
  }

  // The LMMSE estimates of vector m.
  HWY_INLINE void Estimate(int m, Complex<T>* symbols) const {
    for (int k = size_ - 1; k >= 0; --k) symbols[k] = Centre(m, k, symbols);
  }

  // Writes row k of U⁻¹ from its diagonal on. Returns [(HᴴH + I)⁻¹]_kk, the variance of the error
  // in symbol k's estimate.
  Real<T> Variance(int k, Complex<T>* row) const {
    Real<T> variance = inverse_pivots_[k];
    row[k] = {Splat<T>(1), Splat<T>(0)};
    for (int j = k + 1; j < size_; ++j) {
      row[j] = Scale(u(k, j), Splat<T>(-1));
      for (int i = k + 1; i < j; ++i) row[j] = SubProduct(row[j], row[i], u(i, j));
      variance = hn::MulAdd(Norm(row[j]), inverse_pivots_[j], variance);
    }
    return variance;
  }

  // [(HᴴH + I)⁻¹]_kj for k < j, from those two rows of U⁻¹.
  HWY_INLINE Complex<T> Covariance(const Complex<T>* row_k, const Complex<T>* row_j, int j) const {
    Complex<T> sum = ComplexZero<T>();
    for (int i = j; i < size_; ++i)
      sum = AddInner(sum, row_j[i], Scale(row_k[i], inverse_pivots_[i]));
    return sum;
  }

  // Puts `values`, which are `width` for each column in turn, back in the order of the antennas.
  // `spare` has room for as many.
  void Unsort(Real<T>* values, int width, Real<T>* spare) const {
    if (!is_sorted_) return;
    if (size_ == 2) {
      const Mask<T> swapped = order_[0] > order_[1];
      for (int i = 0; i < width; ++i) Swap<T>(swapped, values[i], values[width + i]);
      return;
    }
    for (int i = 0; i < size_ * width; ++i) spare[i] = values[i];
    for (int k = 0; k < size_; ++k) {
      for (int column = 0; column < size_; ++column) {
        const Mask<T> here = order_[column] == Splat<T>(k);
        for (int i = 0; i < width; ++i) {
          values[k * width + i] =
              hn::IfThenElse(here, spare[column * width + i], values[k * width + i]);
        }
      }
    }
  }

  // The fit, summed over the slot.
  HWY_INLINE Real<T> Fit() const {
    Real<T> fit = Splat<T>(0);
    for (int k = 0; k < size_; ++k) {
      Real<T> energy = Splat<T>(0);
      for (int m = 0; m < slot_length_; ++m) energy = AddNorm(energy, u(k, size_ + m));
      fit = hn::MulAdd(pivots_[k], energy, fit);
    }
    return fit;
  }

  // M ln det(HᴴH + I). Less the fit, this is the cost that `ml` minimises.
  HWY_INLINE Real<T> Penalty() const {
    Real<T> sum = Splat<T>(0);
    for (int k = 0; k < size_; k += 2) {  // two pivots cannot overflow
      sum = sum + Log<T>(k + 1 < size_ ? pivots_[k] * pivots_[k + 1] : pivots_[k]);
    }
    return sum * Splat<T>(slot_length_);
  }

 private:
  static constexpr double kEpsilon = std::numeric_limits<T>::epsilon();

  // From k on, pivots_ holds each column's gain given those before k.
  void BringWeakestTo(int k, Mask<T> used) {
    const View<T> u = entries();
    for (int j = k; k > 0 && j < size_; ++j) {
      pivots_[j] = hn::NegMulAdd(pivots_[k - 1], Norm(u(k - 1, j)), pivots_[j]);
    }
    for (int j = k + 1; j < size_; ++j) {
      const Mask<T> lanes = hn::And(used, pivots_[j] < pivots_[k]);
      Swap<T>(lanes, pivots_[k], pivots_[j]);
      Swap<T>(lanes, order_[k], order_[j]);
      Swap(lanes, u(k, k), u(j, j));
      for (int t = 0; t < k; ++t) Swap(lanes, u(t, k), u(t, j));
      for (int t = j + 1; t < size_ + slot_length_; ++t) Swap(lanes, u(k, t), u(j, t));
      // Between the two, entries cross the diagonal.
      const Real<T> sign = hn::IfThenElse(lanes, Splat<T>(-1), Splat<T>(1));
      u(k, j).im = u(k, j).im * sign;
      for (int t = k + 1; t < j; ++t) {
        Swap(lanes, u(k, t), u(t, j));
        u(k, t).im = u(k, t).im * sign;
        u(t, j).im = u(t, j).im * sign;
      }
    }
  }

  View<T> entries() const { return {entries_.data(), size_ + slot_length_}; }

  const Scheme& scheme_;
  const int num_tx_, size_, slot_length_;
  const bool gains_by_sorting_;
  Buffer<Complex<T>> entries_;
  Buffer<Real<T>> pivots_, inverse_pivots_, order_, total_gain_;
  bool is_sorted_ = false;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
