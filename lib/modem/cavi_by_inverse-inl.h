// A pass of CAVI by rank-one updates of the N × N matrix R⁻¹, which is cheaper when N ≪ L.
#if defined(RCSM_CAVI_BY_INVERSE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_CAVI_BY_INVERSE_INL_H_
#undef RCSM_CAVI_BY_INVERSE_INL_H_
#else
#define RCSM_CAVI_BY_INVERSE_INL_H_
#endif

#include "modem/stage-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

template <class T>
class CaviByInverse {
 public:
  CaviByInverse(int num_rx, int num_tx, int slot_length, double step)
      : num_rx_(num_rx),
        num_tx_(num_tx),
        slot_length_(slot_length),
        step_(step),
        h_(num_tx * num_rx),
        y_(slot_length * num_rx),
        inverse_(num_rx * num_rx),
        vectors_(2 * num_rx),
        factor_(1) {}

  // Scales the noise to 1, and raises every q from 0 to 1/L.
  void Start(SlotGroup<T>& group) {
    const Real<T> scale = hn::Sqrt(group.inverse_noise());
    for (int n = 0; n < num_rx_; ++n) {
      for (int l = 0; l < num_tx_; ++l) h_[l * num_rx_ + n] = Scale(group.h()(n, l), scale);
      for (int m = 0; m < slot_length_; ++m) y_[m * num_rx_ + n] = Scale(group.y()(n, m), scale);
      for (int j = n; j < num_rx_; ++j) inverse_[n * num_rx_ + j] = {Splat<T>(j == n), Splat<T>(0)};
      vectors_[n] = vectors_[num_rx_ + n] = ComplexZero<T>();
    }
    factor_[0] = Splat<T>(0);
    const Real<T> delta = Splat<T>(1.0 / num_tx_);
    for (int l = 0; l < num_tx_; ++l) {
      factor_[0] = delta / hn::MulAdd(delta, Project(l), Splat<T>(1));
    }
  }

  void Pass(Real<T>* q) {
    for (int l = 0; l < num_tx_; ++l) {
      const Real<T> gain = Project(l);
      const Real<T> off = hn::Max(hn::NegMulAdd(q[l], gain, Splat<T>(1)), Splat<T>(kLeastOff));
      const Real<T> on = off + gain;
      const Real<T> penalty = Splat<T>(slot_length_) * Log<T>(on / off);
      const Real<T> target = Sigmoid<T>(hn::MulSub(Energy(), Splat<T>(1) / (off * on), penalty));
      const Real<T> next = hn::MulAdd(Splat<T>(step_), target, q[l] * Splat<T>(1 - step_));
      factor_[0] = (next - q[l]) / hn::MulAdd(next, gain, off);
      q[l] = next;
    }
  }

 private:
  static constexpr double kLeastOff = std::numeric_limits<T>::epsilon();

  Complex<T>* projection() const { return &vectors_[current_ * num_rx_]; }

  // One sweep over the upper triangle applies the pending update R⁻¹ −= factor·u·uᴴ, where u is
  // the last projection, and forms the next, v = R⁻¹h_l. Returns h_lᴴv.
  HWY_INLINE Real<T> Project(int l) {
    const int size = num_rx_;
    const Complex<T>* HWY_RESTRICT u = projection();
    current_ ^= 1;
    Complex<T>* HWY_RESTRICT v = projection();
    const Complex<T>* HWY_RESTRICT h = &h_[l * size];
    Complex<T>* HWY_RESTRICT inverse = inverse_.data();
    const Real<T> factor = factor_[0];
    Real<T> gain = Splat<T>(0);
    // From the last row up, so that v[j] has been started before row i < j adds to it.
    int i = size;
    if (size % 2) SweepRows<1>(--i, size, factor, u, h, inverse, v);
    while (i > 0) SweepRows<2>(i -= 2, size, factor, u, h, inverse, v);
    for (int n = 0; n < size; ++n) gain = gain + hn::MulAdd(h[n].re, v[n].re, h[n].im * v[n].im);
    return hn::Max(gain, Splat<T>(0));
  }

  template <int kRows>
  static HWY_INLINE void SweepRows(int first, int size, Real<T> factor,
                                   const Complex<T>* HWY_RESTRICT u,
                                   const Complex<T>* HWY_RESTRICT h,
                                   Complex<T>* HWY_RESTRICT inverse, Complex<T>* HWY_RESTRICT v) {
    Complex<T> scaled[kRows], own[kRows], sum[kRows];
    Complex<T>* HWY_RESTRICT rows = inverse + first * size;
    RCSM_UNROLL
    for (int r = 0; r < kRows; ++r) {
      const int i = first + r;
      scaled[r] = Scale(u[i], factor);
      own[r] = h[i];
      Real<T>& diagonal = rows[r * size + i].re;
      diagonal =
          hn::NegMulAdd(scaled[r].re, u[i].re, hn::NegMulAdd(scaled[r].im, u[i].im, diagonal));
      sum[r] = Scale(own[r], diagonal);
    }
    if constexpr (kRows == 2) {
      const Complex<T> entry = rows[first + 1] = SubInner(rows[first + 1], u[first + 1], scaled[0]);
      sum[0] = AddProduct(sum[0], entry, own[1]);
      sum[1] = AddInner(sum[1], entry, own[0]);
    }
    for (int j = first + kRows; j < size; ++j) {
      const Complex<T> u_j = u[j], h_j = h[j];
      Complex<T> v_j = v[j];
      RCSM_UNROLL
      for (int r = 0; r < kRows; ++r) {
        const Complex<T> entry = rows[r * size + j] = SubInner(rows[r * size + j], u_j, scaled[r]);
        sum[r] = AddProduct(sum[r], entry, h_j);
        v_j = AddInner(v_j, entry, own[r]);
      }
      v[j] = v_j;
    }
    RCSM_UNROLL
    for (int r = 0; r < kRows; ++r) v[first + r] = sum[r];
  }

  // Σ_m |vᴴy_m|²
  HWY_INLINE Real<T> Energy() const {
    Real<T> energy = Splat<T>(0);
    int m = 0;
    for (; m + 4 <= slot_length_; m += 4) energy = energy + EnergyOf<4>(m);
    for (; m + 2 <= slot_length_; m += 2) energy = energy + EnergyOf<2>(m);
    return m < slot_length_ ? energy + EnergyOf<1>(m) : energy;
  }

  template <int kVectors>
  HWY_INLINE Real<T> EnergyOf(int first) const {
    Complex<T> tile[1][kVectors];
    for (Complex<T>& entry : tile[0]) entry = ComplexZero<T>();
    Accumulate<false>(View<T>{projection(), 1}, View<T>{&y_[first * num_rx_], 1, num_rx_}, num_rx_,
                      tile);
    Real<T> energy = Norm(tile[0][0]);
    RCSM_UNROLL
    for (int m = 1; m < kVectors; ++m) energy = energy + Norm(tile[0][m]);
    return energy;
  }

  const int num_rx_, num_tx_, slot_length_;
  const double step_;
  Buffer<Complex<T>> h_, y_, inverse_, vectors_;
  Buffer<Real<T>> factor_;
  int current_ = 0;
};

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
