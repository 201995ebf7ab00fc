// A pass of CAVI on the L × L system, in a form that never subtracts an antenna's own share.
#if defined(RCSM_CAVI_BY_HALVES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_CAVI_BY_HALVES_INL_H_
#undef RCSM_CAVI_BY_HALVES_INL_H_
#else
#define RCSM_CAVI_BY_HALVES_INL_H_
#endif

#include "modem/stage-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

// The update of q_l needs the system with every other antenna eliminated at its weight q. So
// eliminate the second half and recurse on the first; then eliminate the first, with its new q,
// and recurse on the second. That takes 7L³/18 products against L³/2 for rank-one updates, starts
// afresh in each pass, and avoids 1 − q·s, which cancels at high SNR.
template <class T>
class CaviByHalves {
 public:
  CaviByHalves(int num_tx, int slot_length, double step)
      : num_tx_(num_tx),
        slot_length_(slot_length),
        step_(step),
        panel_(Half(num_tx) * PaddedRow(num_tx + slot_length)),
        systems_(SystemsSize(num_tx, slot_length)) {}

  void Start(SlotGroup<T>& group) { system_ = group.System(); }
  void Pass(Real<T>* q) { Update(system_.data, system_.row_step, num_tx_, q, systems_.data()); }

 private:
  static int Half(int size) { return (size + 1) / 2; }

  static size_t SystemsSize(int size, int slot_length) {
    if (size <= 2) return 0;
    return Half(size) * (Half(size) + slot_length) + SystemsSize(Half(size), slot_length);
  }

  // The factor by which an antenna of weight q is eliminated.
  static HWY_INLINE Real<T> Weight(Real<T> q, Real<T> gain) {
    return q / hn::MulAdd(q, hn::Max(gain, Splat<T>(0)), Splat<T>(1));
  }

  // `gain` and `energy` are s and e with q_l = 0.
  HWY_INLINE Real<T> NextQ(Real<T> q, Real<T> gain, Real<T> energy) const {
    const Real<T> on = hn::Max(gain, Splat<T>(0)) + Splat<T>(1);
    const Real<T> llr = hn::NegMulAdd(Splat<T>(slot_length_), Log<T>(on), energy / on);
    return hn::MulAdd(Splat<T>(step_), Sigmoid<T>(llr), q * Splat<T>(1 - step_));
  }

  // Updates antenna `kept` of a pair, given the other. `cross` is system(other, kept).
  HWY_INLINE void UpdateOfPair(const View<T>& system, int kept, const Complex<T>& cross,
                               Real<T>* q) const {
    const int other = 1 - kept;
    const Real<T> weight = Weight(q[other], system(other, other).re);
    const Complex<T> share = Scale(cross, weight);
    Real<T> energy = Splat<T>(0);
    for (int m = 2; m < 2 + slot_length_; ++m) {
      energy = energy + Norm(SubInner(system(kept, m), share, system(other, m)));
    }
    q[kept] = NextQ(q[kept], hn::NegMulAdd(Norm(cross), weight, system(kept, kept).re), energy);
  }

  void Update(Complex<T>* data, int row_step, int size, Real<T>* q, Complex<T>* scratch) {
    const View<T> system{data, row_step};
    if (size == 1) {
      Real<T> energy = Splat<T>(0);
      for (int m = 1; m <= slot_length_; ++m) energy = energy + Norm(system(0, m));
      q[0] = NextQ(q[0], system(0, 0).re, energy);
    } else if (size == 2) {
      UpdateOfPair(system, 0, Conj(system(0, 1)), q);
      UpdateOfPair(system, 1, system(0, 1), q);
    } else {
      const int first = Half(size), second = size - first;
      Complex<T>* deeper = scratch + first * (first + slot_length_);
      Eliminate<true>(system, size, first, q + first, scratch);
      Update(scratch, first + slot_length_, first, q, deeper);
      Eliminate<false>(system, size, second, q, scratch);
      Update(scratch, second + slot_length_, second, q + first, deeper);
    }
  }

  // Row t of the panel is pivot t's row of the Cholesky factor. Its columns are the pivots, then
  // the `kept` antennas, then Y. kRows pivots are taken at a time, to share loads.
  template <bool kKeepFirst, int kRows>
  HWY_INLINE void FactorRows(const View<T>& system, int size, int kept, const Real<T>* q, int t,
                             const View<T>& panel) const {
    const int pivots = size - kept, columns = size + slot_length_;
    const View<T> done = panel.From(0, t), out = panel.From(t, 0);
    if constexpr (kKeepFirst) {
      const View<T> row = system.From(kept + t, 0);
      ProductRows<Start::kMatrix, kRows>(row.From(0, kept), done, panel, t, t, pivots, out);
      ProductRows<Start::kConjugate, kRows>(system.From(0, kept + t).Transposed(), done,
                                            panel.From(0, pivots), t, 0, kept, out.From(0, pivots));
      ProductRows<Start::kMatrix, kRows>(row, done, panel, t, size, columns, out);
    } else {
      ProductRows<Start::kMatrix, kRows>(system.From(t, 0), done, panel, t, t, columns, out);
    }
    const Real<T> weight = Weight(q[t], out(0, t).re), root = hn::Sqrt(weight);
    if constexpr (kRows == 1) {
      for (int j = t + 1; j < columns; ++j) out(0, j) = Scale(out(0, j), root);
    } else {
      const Complex<T> share = Scale(out(0, t + 1), weight);
      const Real<T> next_root =
          hn::Sqrt(Weight(q[t + 1], hn::NegMulAdd(Norm(out(0, t + 1)), weight, out(1, t + 1).re)));
      for (int j = t + 2; j < columns; ++j) {
        const Complex<T> upper = out(0, j);
        out(1, j) = Scale(SubInner(out(1, j), share, upper), next_root);
        out(0, j) = Scale(upper, root);
      }
    }
  }

  // Writes the system of the first or last `kept` antennas. q holds the others' weights.
  template <bool kKeepFirst>
  HWY_INLINE void Eliminate(const View<T>& system, int size, int kept, const Real<T>* q,
                            Complex<T>* result) const {
    const int pivots = size - kept;
    const View<T> panel{panel_.data(), PaddedRow(size + slot_length_)};
    int t = 0;
    for (; t + 2 <= pivots; t += 2) FactorRows<kKeepFirst, 2>(system, size, kept, q, t, panel);
    if (t < pivots) FactorRows<kKeepFirst, 1>(system, size, kept, q, t, panel);
    const View<T> factor = panel.From(0, pivots), out{result, kept + slot_length_};
    if constexpr (kKeepFirst) {
      Product<Start::kMatrix>(system, factor, factor, pivots, kept, kept, true, out);
      Product<Start::kMatrix>(system.From(0, size), factor, panel.From(0, size), pivots, kept,
                              slot_length_, false, out.From(0, kept));
    } else {
      Product<Start::kMatrix>(system.From(pivots, pivots), factor, factor, pivots, kept,
                              kept + slot_length_, true, out);
    }
  }

  const int num_tx_, slot_length_;
  const double step_;
  View<T> system_{};
  Buffer<Complex<T>> panel_, systems_;
};

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
