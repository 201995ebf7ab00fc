#include "dsp/vectors.h"

#include "simd/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/vectors.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>

#include "dsp/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::dsp::HWY_NAMESPACE {

HWY_INLINE Vector Repeated(Scalar z) { return Repeat(z.real, z.imag); }

// |z|² in both parts of each z.
HWY_INLINE Vector Powers(Vector v) { return v * v + Swapped(v * v); }

size_t CopyFinite(const Complex* in, size_t count, Complex* out) {
  constexpr float kLargest = 1e15f;
  size_t i = 0, replaced = 0;
  for (; i + kStep <= count && AllWithin(Load(in + i), kLargest); i += kStep) {
    Store(Load(in + i), out + i);
  }
  for (; i < count; ++i) {
    const bool valid = std::abs(in[i].real()) <= kLargest && std::abs(in[i].imag()) <= kLargest;
    out[i] = valid ? in[i] : 0;
    replaced += !valid;
  }
  return replaced;
}

// The total of sum = add(place, sum) along a row, in four sums that need not wait for each other.
template <class Add>
HWY_INLINE Complex Accumulate(size_t count, const Add& add) {
  Vector sums[4] = {Repeat(0), Repeat(0), Repeat(0), Repeat(0)};
  size_t i = 0;
  for (; i + 4 * kStep <= count; i += 4 * kStep) {
    for (size_t j = 0; j < 4; ++j) sums[j] = add(Whole{i + j * kStep}, sums[j]);
  }
  const auto add_rest = [&](auto at) HWY_ATTR { sums[0] = add(at, sums[0]); };
  ForVectors(count, add_rest, i);
  return Total((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

Complex Dot(const Complex* a, const Complex* b, size_t count) {
  return Accumulate(count, [=](auto at, Vector sum)
                               HWY_ATTR { return sum + ConjugateTimes(at.Get(a), at.Get(b)); });
}

float Energy(const Complex* in, size_t count) {
  const Complex squares = Accumulate(
      count, [=](auto at, Vector sum) HWY_ATTR { return MulAdd(at.Get(in), at.Get(in), sum); });
  return squares.real() + squares.imag();
}

Complex Mean(const Complex* in, size_t count) {
  constexpr size_t kRun = 2048;  // keeps the rounding of a long sum small
  WideComplex total = 0;
  for (size_t done = 0; done < count; done += kRun) {
    total += Accumulate(std::min(kRun, count - done),
                        [=](auto at, Vector sum) HWY_ATTR { return sum + at.Get(in + done); });
  }
  return Complex(total / std::max<double>(count, 1));
}

size_t Largest(const Complex* in, size_t count) {
  size_t best = 0;
  float peak = 0;
  ForVectors(count, [&](auto place) HWY_ATTR {
    if (AllWithin(Powers(place.Get(in)), peak)) return;
    for (size_t i = place.at; i < std::min(place.at + kStep, count); ++i) {
      if (Power(in[i]) > peak) peak = Power(in[best = i]);
    }
  });
  return best;
}

void Scale(const Complex* in, Scalar dc, Scalar factor, size_t count, Complex* out) {
  const Vector offset = Repeated(dc), gain = Repeated(factor);
  ForVectors(count, [=](auto at) HWY_ATTR { at.Put(Times(gain, at.Get(in) - offset), out); });
}

void Mix(const Complex* in, Scalar dc, Scalar factor, const Complex* carrier, size_t count,
         Complex* out) {
  const Vector offset = Repeated(dc), gain = Repeated(factor);
  ForVectors(count, [=](auto at) HWY_ATTR {
    at.Put(Times(at.Get(carrier), Times(gain, at.Get(in) - offset)), out);
  });
}

void Multiply(const Complex* a, const Complex* b, size_t count, Complex* out) {
  ForVectors(count, [=](auto at) HWY_ATTR { at.Put(Times(at.Get(a), at.Get(b)), out); });
}

void Pick(const Complex* in, const uint32_t* places, const Complex* factors, size_t count,
          Complex* out) {
  for (size_t i = 0; i < count; i += kStep) {
    Store(Times(Load(factors + i), Gather(in, places + i)), out + i);
  }
}

void AddScaled(const Complex* in, Scalar factor, size_t count, Complex* sums) {
  const Vector gain = Repeated(factor);
  ForVectors(count,
             [=](auto at) HWY_ATTR { at.Put(at.Get(sums) + Times(gain, at.Get(in)), sums); });
}

void AddProducts(const Complex* a, const Complex* b, float weight, size_t count, Complex* sums) {
  ForVectors(count, [=](auto at) HWY_ATTR {
    at.Put(MulAdd(Repeat(weight), ConjugateTimes(at.Get(a), at.Get(b)), at.Get(sums)), sums);
  });
}

Floats ColumnEnergies(const Complex* in, size_t rows, size_t count) {
  Samples squares(count);
  ForVectors(count, [&](auto at) HWY_ATTR {
    Vector sum = Repeat(0);
    for (size_t row = 0; row < rows; ++row) {
      sum = MulAdd(at.Get(in + row * count), at.Get(in + row * count), sum);
    }
    at.Put(sum, squares.data());
  });
  Floats energies(count);
  for (size_t i = 0; i < count; ++i) energies[i] = squares[i].real() + squares[i].imag();
  return energies;
}

void Limit(float limit, size_t count, Complex* values) {
  ForVectors(count, [=](auto at) HWY_ATTR {
    const Vector v = at.Get(values), bound = Repeat(limit);
    if (AllWithin(Powers(v), limit * limit)) return;
    at.Put(v * (bound / Max(Sqrt(Powers(v)), bound)), values);
  });
}

template <size_t kVectors, class Place>
HWY_INLINE void FilterVectors(const Complex* in, const Taps& taps, Vector bias, Place at,
                              Complex* out) {
  Vector sums[kVectors];
  for (Vector& sum : sums) sum = bias;
  for (size_t k = 0; k < taps.count; ++k) {
    for (size_t v = 0; v < kVectors; ++v) {
      sums[v] = MulAdd(Repeat(taps.weights[k]), at.Get(in + taps.offsets[k] + v * kStep), sums[v]);
    }
  }
  for (size_t v = 0; v < kVectors; ++v) at.Put(sums[v], out + v * kStep);
}

void Filter(const Complex* in, const Taps& taps, Scalar bias, size_t count, Complex* out) {
  const Vector start = Repeated(bias);
  size_t i = 0;
  // Several sums at once hide the latency of the multiply-adds.
  for (; i + 8 * kStep <= count; i += 8 * kStep) FilterVectors<8>(in, taps, start, Whole{i}, out);
  for (; i + 2 * kStep <= count; i += 2 * kStep) FilterVectors<2>(in, taps, start, Whole{i}, out);
  const auto filter_rest = [&](auto at) HWY_ATTR { FilterVectors<1>(in, taps, start, at, out); };
  ForVectors(count, filter_rest, i);
}

void Phasors(const double* cycles, size_t count, Complex* out) {
  constexpr size_t kLanes = hn::MaxLanes(kTag);
  for (size_t begin = 0; begin < count; begin += kLanes) {
    const size_t size = std::min(kLanes, count - begin);
    float angles[kLanes] = {}, pairs[2 * kLanes];
    for (size_t i = 0; i < size; ++i) angles[i] = 2 * M_PI * Fraction(cycles[begin + i]);
    const auto angle = hn::LoadU(kTag, angles);
    hn::StoreInterleaved2(hn::Cos(kTag, angle), hn::Sin(kTag, angle), kTag, pairs);
    ForVectors(size, [&](auto at) HWY_ATTR {
      at.Put(at.Get(reinterpret_cast<Complex*>(pairs)), out + begin);
    });
  }
}

// Each vector is the first one, turned: only kStep phasors and those turns need a sine.
void Oscillate(double first, double step, size_t count, Complex* out) {
  constexpr size_t kTurns = 24;
  for (size_t done = 0; done < count; done += kTurns * kStep) {
    const int size = std::min(count - done, kTurns * kStep), turns = (size + kStep - 1) / kStep;
    double cycles[kStep + kTurns];
    for (int i = 0; i < int(kStep); ++i) cycles[i] = i * step;
    for (int i = 0; i < int(kTurns); ++i)
      cycles[kStep + i] = first + done * step + i * (kStep * step);
    Complex phasors[kStep + kTurns];
    Phasors(cycles, kStep + turns, phasors);
    const Vector start = Load(phasors);
    ForVectors(size, [&](auto place) HWY_ATTR {
      place.Put(Times(start, Broadcast(phasors + kStep + place.at / kStep)), out + done);
    });
  }
}

}  // namespace rcsm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm::dsp {

#define RCSM_EXPORT(name) \
  HWY_EXPORT(name);       \
  decltype(name) name = [](auto... arguments) { return HWY_DYNAMIC_DISPATCH(name)(arguments...); }

RCSM_EXPORT(CopyFinite);
RCSM_EXPORT(Dot);
RCSM_EXPORT(Energy);
RCSM_EXPORT(Mean);
RCSM_EXPORT(Largest);
RCSM_EXPORT(Scale);
RCSM_EXPORT(Mix);
RCSM_EXPORT(Multiply);
RCSM_EXPORT(Pick);
RCSM_EXPORT(AddScaled);
RCSM_EXPORT(AddProducts);
RCSM_EXPORT(ColumnEnergies);
RCSM_EXPORT(Limit);
RCSM_EXPORT(Filter);
RCSM_EXPORT(Oscillate);
RCSM_EXPORT(Phasors);

}  // namespace rcsm::dsp
#endif
