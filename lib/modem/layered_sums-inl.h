// The likelihood of each value of one symbol of a vector, summed over the other symbols.
//
// This is the layered orthogonal lattice detector (LORD) with sums in place of maxima. For each
// likely value of the symbol, the others are decided in turn, the most reliable first, while those
// still to come count as Gaussian. The values that a decision passes over keep that Gaussian
// likelihood, so a wrong decision costs information but not calibration. The work is bounded by
// K · points · K, whatever the SNR. The exact form follows every value instead.
#if defined(RCSM_LAYERED_SUMS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_LAYERED_SUMS_INL_H_
#undef RCSM_LAYERED_SUMS_INL_H_
#else
#define RCSM_LAYERED_SUMS_INL_H_
#endif

#include "modem/constellation-inl.h"
#include "modem/log_sums-inl.h"
#include "modem/products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// What is known of the K symbols of one vector beforehand.
template <class T>
struct SymbolPriors {
  const Marginal<T>* moments;
  const Real<T>* logs;  // for each symbol, log2 P of each of SymbolParts::values
};

// Likelihoods are log2 of exp((‖y‖² − ‖y − Hs‖²) / N0). Null priors make all points alike.
template <class T>
class LayeredSums {
 public:
  explicit LayeredSums(const Scheme& scheme)
      : size_(scheme.num_active),
        columns_(size_ + scheme.slot_length),
        system_(size_ * columns_),
        work_(size_ * (size_ + 1)),
        layers_(size_) {}
  virtual ~LayeredSums() = default;

  // [HᴴH, HᴴY] / N0 of the active set, to be filled in on and above the diagonal.
  View<T> system() const { return {system_.data(), columns_}; }

  // Returns the likelihood of vector m. `likelihoods` gets it given each of SymbolParts::values
  // for symbol k, so that it does not depend on the prior of that value's own part.
  virtual Real<T> Sum(int m, int k, const SymbolPriors<T>* priors, Mask<T> lanes,
                      Real<T>* likelihoods) = 0;

  // The likelihood of vector m if the symbols were Gaussian, with the moments of their priors.
  Real<T> Gaussian(int m, const SymbolPriors<T>* priors) {
    const Real<T> others = Eliminate(m, size_ - 1, priors, false);
    return others + Integral(layers_[size_ - 1], Row(size_ - 1)[size_]);
  }

 protected:
  // A symbol's likelihood is 2^(Re(s* centre) − gain |s|²), given those of the later layers and
  // with those of the earlier ones Gaussian. Its mean under its own Gaussian is 2^Integral.
  struct Layer {
    Marginal<T> prior;
    Real<T> symbol, gain, weight, constant;
    Complex<T> pull;
  };

  static HWY_INLINE Real<T> Integral(const Layer& layer, const Complex<T>& centre) {
    return hn::MulAdd(
        centre.re, hn::MulAdd(layer.weight, centre.re, layer.pull.re),
        hn::MulAdd(centre.im, hn::MulAdd(layer.weight, centre.im, layer.pull.im), layer.constant));
  }

  // A layer's centre is the last entry, less the others times the later layers' symbols.
  HWY_INLINE Complex<T>* Row(int layer) const { return &work_[layer * (size_ + 1)]; }

  // Makes the layers for a sum over every value, where none need count as Gaussian. Returns 0.
  HWY_INLINE Real<T> Order(int m, int k) {
    Arrange(m, k, nullptr);
    for (int t = 0; t < size_; ++t) layers_[t].gain = Row(t)[t].re * Splat<T>(0.5);
    return Splat<T>(0);
  }

  // Makes the layers, with symbol k in the last. Returns the sum of the others' integrals.
  Real<T> Eliminate(int m, int k, const SymbolPriors<T>* priors, bool sort) {
    const int size = size_;
    Arrange(m, k, priors);
    Real<T> sum = Splat<T>(0);
    for (int t = 0; t < size; ++t) {
      for (int j = t + 1; sort && j < size - 1; ++j) PutWeakerFirst(t, j);
      Layer& layer = layers_[t];
      const Complex<T>* row = Row(t);
      const Real<T> gain = hn::Max(row[t].re, Splat<T>(0)) * Splat<T>(kLn2 / 2);
      const Real<T> spread = hn::MulAdd(gain, layer.prior.variance, Splat<T>(1));
      const Real<T> shrink = Splat<T>(1) / spread;
      layer.gain = gain * Splat<T>(1 / kLn2);
      layer.weight = layer.prior.variance * shrink * Splat<T>(kLn2 / 4);
      layer.pull = Scale(layer.prior.mean, shrink);
      layer.constant = hn::NegMulAdd(layer.gain * shrink, Norm(layer.prior.mean),
                                     Log<T>(spread) * Splat<T>(-1 / kLn2));
      if (t == size - 1) break;
      sum = sum + Integral(layer, row[size]);
      for (int i = t + 1; i < size; ++i) {
        const Complex<T> share = Scale(row[i], layer.weight + layer.weight);
        Complex<T>* other = Row(i);
        for (int j = sort ? t + 1 : i; j <= size; ++j) other[j] = SubInner(other[j], share, row[j]);
        other[size] = SubInner(other[size], row[i], layer.pull);
      }
    }
    return sum;
  }

  const int size_, columns_;
  Buffer<Complex<T>> system_, work_;
  Buffer<Layer> layers_;

 private:
  HWY_INLINE void Arrange(int m, int k, const SymbolPriors<T>* priors) {
    const int size = size_;
    const View<T> in = system();
    const Real<T> unit = Splat<T>(2 / kLn2);
    const auto source = [=](int t) { return t == size - 1 ? k : t + (t >= k); };
    for (int t = 0; t < size; ++t) {
      const int i = source(t);
      Complex<T>* row = Row(t);
      for (int column = 0; column < size; ++column) {
        const int j = source(column);
        row[column] = Scale(i <= j ? in(i, j) : Conj(in(j, i)), unit);
      }
      row[size] = Scale(in(i, size + m), unit);
      layers_[t].prior = priors ? priors->moments[i] : Marginal<T>{ComplexZero<T>(), Splat<T>(1)};
      layers_[t].symbol = Splat<T>(i);
    }
  }

  // The weaker of two symbols is the one with the greater variance, given all the others.
  HWY_INLINE void PutWeakerFirst(int t, int j) {
    const auto precision = [&](int i) HWY_ATTR {
      return Row(i)[i].re + Splat<T>(2 / kLn2) / layers_[i].prior.variance;
    };
    const Mask<T> lanes = precision(j) < precision(t);
    for (int column = t; column <= size_; ++column) Swap(lanes, Row(t)[column], Row(j)[column]);
    for (int row = 0; row < size_; ++row) Swap(lanes, Row(row)[t], Row(row)[j]);
    Swap(lanes, layers_[t].prior.mean, layers_[j].prior.mean);
    Swap<T>(lanes, layers_[t].prior.variance, layers_[j].prior.variance);
    Swap<T>(lanes, layers_[t].symbol, layers_[j].symbol);
  }
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
