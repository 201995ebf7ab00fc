// The sums of LayeredSums, for each kind of constellation.
#if defined(RCSM_LAYERED_SEARCH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_LAYERED_SEARCH_INL_H_
#undef RCSM_LAYERED_SEARCH_INL_H_
#else
#define RCSM_LAYERED_SEARCH_INL_H_
#endif

#include "modem/layered_sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// kLevels is the number of levels on each axis of square QAM, or 0 for any constellation.
template <class T, bool kExact, int kLevels>
class LayeredSearch final : public LayeredSums<T> {
 public:
  explicit LayeredSearch(const Job& job)
      : LayeredSums<T>(job.scheme),
        parts_(job.scheme),
        watch_(*job.watch),
        widest_(kExact ? parts_.first[1] : std::min(parts_.first[1], Widest(job.scheme))),
        values_(parts_.size()),
        biases_(size_ * parts_.size()),
        scores_(2 * parts_.size()),
        choices_(2 * (widest_ + 1)),
        paths_(widest_ * std::min(widest_, Size(1))),
        symbols_(widest_ * std::min(widest_, Size(1)) * size_),
        ratios_(widest_ * std::min(widest_, Size(1))) {
    for (int place = 0; place < parts_.size(); ++place) {
      const std::complex<double> value = parts_.values[place];
      values_[place] = {T(value.real()), T(value.imag()), T(std::norm(value)), T(place)};
    }
  }

  Real<T> Sum(int m, int k, const SymbolPriors<T>* priors, Mask<T> lanes,
              Real<T>* likelihoods) override {
    const Real<T> others = kExact ? this->Order(m, k) : this->Eliminate(m, k, priors, size_ > 2);
    const Real<T>* own_priors = priors ? priors->logs + k * First(2) : nullptr;
    SetBiases(k, priors);
    const Complex<T> centre = this->Row(size_ - 1)[size_];
    const Real<T> gain = layers_[size_ - 1].gain;
    for (int part = 0; part < 2; ++part) {
      for (int place = First(part); place < First(part + 1); ++place) {
        const Real<T> bias = gain * hn::Set(Tag<T>(), -values_[place].energy);
        likelihoods[place] = scores_[place] = Score(part, place, centre, bias);
      }
    }
    Explore(lanes, own_priors);
    Combine(own_priors, others, likelihoods);
    return Math::Sum(Size(0), [&](int place) HWY_ATTR {
      return likelihoods[place] + Prior(own_priors, 0, place);
    });
  }

 private:
  using Math = Base2<T, kExact>;
  using Layer = typename LayeredSums<T>::Layer;
  using LayeredSums<T>::size_;
  using LayeredSums<T>::layers_;

  // A value of the last layer is followed if its Gaussian likelihood is within 2^kMargin of the
  // first one's real likelihood, and its parts are among the widest_ best.
  static constexpr double kMargin = 9;
  static constexpr int kMostPaths = 64;

  // For four symbols of 64-QAM, 5 on each axis tell 0.02 bit less than 8, in 0.6 of the time.
  static int Widest(const Scheme& scheme) {
    return !scheme.grid.levels ? kMostPaths : scheme.num_active > 2 ? 5 : 8;
  }

  // A value of one part of the last layer's symbol. Its place is −1 in a lane that has no more.
  struct Choice {
    Complex<T> value;
    Real<T> place, score, with_prior;
  };

  // Relative to the Gaussian likelihood: that of the decisions so far, and of what they left out.
  struct Path {
    Real<T> taken, passed;
  };

  HWY_INLINE int First(int part) const { return kLevels ? part * kLevels : parts_.first[part]; }
  HWY_INLINE int Size(int part) const { return First(part + 1) - First(part); }
  HWY_INLINE Choice* Choices(int part) const { return &choices_[part * (widest_ + 1)]; }

  HWY_INLINE Real<T> Prior(const Real<T>* priors, int part, int place) const {
    return priors ? priors[place] : Splat<T>(-1.0 * parts_.bits[part].size());
  }

  HWY_INLINE Real<T> Score(int part, int place, const Complex<T>& centre, Real<T> bias) const {
    const Complex<T> value = values_[place].InLanes();
    if (!kLevels || part == 0) bias = hn::MulAdd(value.re, centre.re, bias);
    return !kLevels || part == 1 ? hn::MulAdd(value.im, centre.im, bias) : bias;
  }

  HWY_INLINE void TakeValue(int part, int place, Mask<T> lanes, Complex<T>& value) const {
    const Complex<T> offered = values_[place].InLanes();
    if (!kLevels || part == 0) value.re = hn::IfThenElse(lanes, offered.re, value.re);
    if (!kLevels || part == 1) value.im = hn::IfThenElse(lanes, offered.im, value.im);
  }

  // What each value scores in each layer but the last, apart from the centre's share.
  HWY_INLINE void SetBiases(int last, const SymbolPriors<T>* priors) {
    for (int t = 0; t < size_ - 1; ++t) {
      const Layer& layer = layers_[t];
      for (int place = 0; place < First(2); ++place) {
        Real<T> prior = Prior(priors ? priors->logs : nullptr, place >= First(1), place);
        if (kExact && priors) prior = priors->logs[(t + (t >= last)) * First(2) + place];
        for (int k = 1; !kExact && priors && k < size_; ++k) {
          prior = hn::IfThenElse(layer.symbol == Splat<T>(k), priors->logs[k * First(2) + place],
                                 prior);
        }
        biases_[t * First(2) + place] =
            hn::NegMulAdd(layer.gain, hn::Set(Tag<T>(), values_[place].energy), prior);
      }
    }
  }

  // Moves the best value of a part that is left in scores_ to `choice`, if it is above `least`.
  HWY_INLINE bool ChooseNext(int part, Real<T> least, const Real<T>* priors, Choice& choice) {
    Choice best{ComplexZero<T>(), Splat<T>(-1), least, Splat<T>(0)};
    RCSM_UNROLL_BY_8
    for (int place = First(part), end = First(part + 1); place < end; ++place) {
      const Mask<T> better = scores_[place] > best.score;
      TakeValue(part, place, better, best.value);
      best.place = hn::IfThenElse(better, hn::Set(Tag<T>(), values_[place].label), best.place);
      best.with_prior = hn::IfThenElse(better, Prior(priors, part, place), best.with_prior);
      best.score = hn::Max(best.score, scores_[place]);
    }
    const Mask<T> found = best.place >= Splat<T>(0);
    RCSM_UNROLL_BY_8
    for (int place = First(part), end = First(part + 1); place < end; ++place) {
      scores_[place] = hn::IfThenElse(best.place == hn::Set(Tag<T>(), values_[place].label),
                                      Splat<T>(-kHuge), scores_[place]);
    }
    best.score = hn::IfThenElse(found, best.score, Splat<T>(-kHuge));
    best.with_prior = best.with_prior + best.score;
    choice = best;
    return !None<T>(found);
  }

  // Chooses widths_ values of each part, and fills ratios_ for each pair of them with its real
  // likelihood over its Gaussian one, or 1 if it is not followed.
  HWY_INLINE void Explore(Mask<T> lanes, const Real<T>* priors) {
    const Choice *rows = Choices(0), *columns = Choices(1);
    const auto start = [&](int path, int i, int j) HWY_ATTR {
      symbols_[path * size_ + size_ - 1] = {rows[i].value.re + columns[j].value.re,
                                            rows[i].value.im + columns[j].value.im};
    };
    if constexpr (kExact) {
      for (int part = 0; part < 2; ++part) {
        widths_[part] = Size(part);
        for (int i = 0, place = First(part); i < Size(part); ++i, ++place) {
          Choices(part)[i] = {values_[place].InLanes(), Splat<T>(place), scores_[place],
                              scores_[place] + Prior(priors, part, place)};
        }
      }
      for (int i = 0; i < Size(0); ++i) {
        for (int j = 0; j < Size(1); ++j) {
          start(0, i, j);
          ratios_[i * Size(1) + j] = size_ > 1 ? SumAll(size_ - 2) : Splat<T>(0);
        }
      }
      return;
    }
    for (int part = 0; part < 2; ++part)
      ChooseNext(part, Splat<T>(-kHuge), priors, Choices(part)[0]);
    start(0, 0, 0);
    Follow(0, 1);
    const Real<T> reach = hn::IfThenElse(
        lanes, Splat<T>(kMargin) - hn::Min(paths_[0].taken, Splat<T>(0)), Splat<T>(0));
    for (int part = 0; part < 2; ++part) {
      Choice* choices = Choices(part);
      int& width = widths_[part] = 1;
      while (width < std::min(widest_, Size(part)) &&
             ChooseNext(part, choices[0].score - reach, priors, choices[width]))
        ++width;
    }
    const Real<T> least = rows[0].score + columns[0].score - reach;
    const auto is_near = [&](int i, int j)
                             HWY_ATTR { return rows[i].score + columns[j].score >= least; };
    int count = 0, lengths[kMostPaths];
    for (int i = 0; i < widths_[0]; ++i) {
      int& j = lengths[i] = 0;
      for (; j < widths_[1] && (count == 0 || !None<T>(is_near(i, j))); ++j) start(count++, i, j);
    }
    Follow(1, count);
    const Path* path = paths_.data();
    for (int i = 0; i < widths_[0]; ++i) {
      for (int j = 0; j < widths_[1]; ++j) {
        ratios_[i * widths_[1] + j] =
            j < lengths[i] ? hn::IfThenElseZero(is_near(i, j), path++->taken) : Splat<T>(0);
      }
    }
  }

  HWY_INLINE Complex<T> Centre(int t, const Complex<T>* symbols) const {
    const Complex<T>* row = this->Row(t);
    Complex<T> centre = row[size_];
    for (int j = size_ - 1; j > t; --j) centre = SubProduct(centre, row[j], symbols[j]);
    return centre;
  }

  // Returns the score of layer t's best `symbol`. `sum` gets that of all, as a multiple of it.
  HWY_INLINE Real<T> Weigh(int t, const Complex<T>& centre, Complex<T>& symbol, Real<T>& sum) {
    const Real<T>* biases = &biases_[t * First(2)];
    Real<T> in_registers[kLevels ? kLevels : 1], tops[2], sums[2];
    Real<T>* scores = kLevels ? in_registers : &scores_[First(2)];
    Complex<T> values[2];
    RCSM_UNROLL
    for (int part = 0; part < 2; ++part) {
      const int first = First(part);
      values[part] = values_[first].InLanes();
      tops[part] = scores[0] = Score(part, first, centre, biases[first]);
      RCSM_UNROLL_BY_8
      for (int i = 1, count = Size(part); i < count; ++i) {
        scores[i] = Score(part, first + i, centre, biases[first + i]);
        TakeValue(part, first + i, scores[i] > tops[part], values[part]);
        tops[part] = hn::Max(tops[part], scores[i]);
      }
      sums[part] = Math::Share(scores[0], tops[part]);
      RCSM_UNROLL_BY_8
      for (int i = 1, count = Size(part); i < count; ++i)
        sums[part] = sums[part] + Math::Share(scores[i], tops[part]);
    }
    symbol = {values[0].re, kLevels ? values[1].im : values[0].im + values[1].im};
    sum = sums[0] * sums[1];
    return kExact ? tops[0] + tops[1] : tops[0] + tops[1] - this->Integral(layers_[t], centre);
  }

  // Takes paths_ from `first` to `end` through the layers, and leaves each one's sum in `taken`.
  // Layer by layer, so that the core can overlap the paths.
  void Follow(int first, int end) {
    watch_.Spend(int64_t{end - first} * size_ * (size_ + First(2)));
    for (int path = first; path < end; ++path) paths_[path] = {Splat<T>(0), Splat<T>(-kHuge)};
    for (int t = size_ - 2; t > 0; --t) {
      for (int path = first; path < end; ++path) {
        Complex<T>* symbols = &symbols_[path * size_];
        Real<T> sum;
        const Real<T> taken = paths_[path].taken + Weigh(t, Centre(t, symbols), symbols[t], sum);
        const Real<T> passed = hn::IfThenElse(
            sum > Splat<T>(1), taken + Math::Log2(sum - Splat<T>(1)), Splat<T>(-kHuge));
        paths_[path] = {taken, Math::Add(paths_[path].passed, passed)};
      }
    }
    for (int path = first; size_ > 1 && path < end; ++path) {
      const Real<T> last = SumLast(&symbols_[path * size_]);
      paths_[path].taken = Math::Add(paths_[path].passed, paths_[path].taken + last);
    }
  }

  HWY_INLINE Real<T> SumLast(const Complex<T>* symbols) {
    if constexpr (kExact && kLevels == 2) {
      const Complex<T> centre = Centre(0, symbols);
      const auto score = [&](int place)
                             HWY_ATTR { return Score(place / 2, place, centre, biases_[place]); };
      return Math::Add(score(0), score(1)) + Math::Add(score(2), score(3));
    }
    Complex<T> unused;
    Real<T> sum;
    const Real<T> best = Weigh(0, Centre(0, symbols), unused, sum);
    return best + Math::Log2(sum);
  }

  // Over every value of layers t … 0.
  HWY_INLINE Real<T> SumAll(int t) { return t == 0 ? SumLast(symbols_.data()) : SumBranches(t); }

  HWY_NOINLINE Real<T> SumBranches(int t) {
    watch_.Spend(First(2) * Size(0) * Size(1));
    const Complex<T> centre = Centre(t, symbols_.data());
    const Real<T>* biases = &biases_[t * First(2)];
    Real<T> sum = Splat<T>(-kHuge);
    for (int i = 0; i < First(1); ++i) {
      for (int j = First(1); j < First(2); ++j) {
        symbols_[t] = {hn::Set(Tag<T>(), values_[i].re + values_[j].re),
                       hn::Set(Tag<T>(), values_[i].im + values_[j].im)};
        const Real<T> score = Score(0, i, centre, biases[i]) + Score(1, j, centre, biases[j]);
        sum = Math::Add(sum, score + SumAll(t - 1));
      }
    }
    return sum;
  }

  // Adds to each value's own score the sum over the other part's values, and `others`.
  HWY_INLINE void Combine(const Real<T>* priors, Real<T> others, Real<T>* likelihoods) const {
    const int steps[2] = {widths_[1], 1};
    Real<T> all[2], unchosen[2];
    for (int part = 0; !kExact && part < 2; ++part) {
      const auto sum = [&](const Real<T>* scores) HWY_ATTR {
        return Math::Sum(Size(part), [&](int i) HWY_ATTR {
          return scores[First(part) + i] + Prior(priors, part, First(part) + i);
        });
      };
      all[part] = sum(likelihoods), unchosen[part] = sum(scores_.data());
    }
    RCSM_UNROLL
    for (int part = 0; part < 2; ++part) {
      const Choice* partners = Choices(1 - part);
      Real<T>* own = likelihoods + First(part);
      const auto sum_with = [&](int i) HWY_ATTR {
        return Math::Sum(kExact ? Size(1 - part) : widths_[1 - part], [&](int j) HWY_ATTR {
          return partners[j].with_prior + ratios_[i * steps[part] + j * steps[1 - part]];
        });
      };
      if constexpr (kExact) {
        for (int i = 0; i < Size(part); ++i) own[i] = own[i] + others + sum_with(i);
        continue;
      }
      Real<T> sums[kMostPaths];
      for (int i = 0; i < widths_[part]; ++i) sums[i] = Math::Add(unchosen[1 - part], sum_with(i));
      for (int place = 0; place < Size(part); ++place) {
        const Real<T> here = Splat<T>(First(part) + place);
        Real<T> sum = all[1 - part];
        for (int i = 0; i < widths_[part]; ++i)
          sum = hn::IfThenElse(Choices(part)[i].place == here, sums[i], sum);
        own[place] = own[place] + others + sum;
      }
    }
  }

  const SymbolParts parts_;
  Watch& watch_;
  const int widest_;
  Buffer<Point<T>> values_;
  Buffer<Real<T>> biases_, scores_;
  Buffer<Choice> choices_;
  Buffer<Path> paths_;
  Buffer<Complex<T>> symbols_;
  Buffer<Real<T>> ratios_;
  int widths_[2] = {};
};

// Only the common cases in single precision get code of their own.
template <class T>
LayeredSums<T>* NewLayeredSums(const Job& job, bool exact) {
  if constexpr (sizeof(T) == sizeof(float)) {
    const int levels = job.scheme.grid.levels;
    if (exact && levels == 2) return new LayeredSearch<T, true, 2>(job);
    if (exact && levels == 4) return new LayeredSearch<T, true, 4>(job);
    if (!exact && levels == 4) return new LayeredSearch<T, false, 4>(job);
    if (!exact && levels == 8) return new LayeredSearch<T, false, 8>(job);
  }
  if (exact) return new LayeredSearch<T, true, 0>(job);
  return new LayeredSearch<T, false, 0>(job);
}

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
