#include "waveforms/switched/read.h"

#include <array>

#include "dsp/matrices.h"
#include "dsp/vectors.h"

namespace rcsm::switched {
namespace {

constexpr int kTaps = 12, kFractions = 256;
constexpr size_t kLongestRun = 1024;  // samples, so that a run stays in the first cache

// A run has one filter, so timing may slide by this much of a symbol along it: an error of −48 dB.
constexpr double kLargestSlide = 1.0 / 128;

// A sinc under a Hann window, for each fraction of a sample.
struct Interpolator {
  Interpolator() {
    for (int tap = 0; tap < kTaps; ++tap) {
      offsets[tap] = tap;
      for (int fraction = 0; fraction <= kFractions; ++fraction) {
        const double angle = M_PI * (tap + 1 - kTaps / 2 - double(fraction) / kFractions);
        const double window = std::pow(std::cos(angle / kTaps), 2);
        weights[fraction][tap] = angle == 0 ? 1 : window * std::sin(angle) / angle;
      }
    }
  }

  dsp::Taps At(double fraction) const {
    return {offsets.data(), weights[size_t(fraction * kFractions + 0.5)].data(), kTaps};
  }

  std::array<int32_t, kTaps> offsets;
  std::array<std::array<float, kTaps>, kFractions + 1> weights;
};

}  // namespace

Reader::Reader(const Streams& streams) : streams_(streams), means_(streams.antennas) {
  for (size_t a = 0; a < antennas(); ++a) means_[a] = dsp::Mean(streams.row(a), streams.length);
}

float Reader::power() const {
  Samples some(std::min(streams_.length, kLongestRun));
  float energy = 0;
  for (size_t a = 0; a < antennas(); ++a) {
    dsp::Scale(streams_.row(a), means_[a], 1, some.size(), some.data());
    energy += dsp::Energy(some.data(), some.size());
  }
  return energy / std::max<size_t>(some.size() * antennas(), 1);
}

const Complex* Reader::Mixed(size_t antenna, double frequency, int64_t first, size_t count) {
  if (frequency != frequency_ || count > carrier_.size()) {
    carrier_ = Samples(count);
    mixed_ = Samples(count);
    dsp::Oscillate(0, -frequency, count, carrier_.data());
    frequency_ = frequency;
  }
  const int64_t length = streams_.length, end = first + static_cast<int64_t>(count);
  const int64_t from = std::clamp<int64_t>(0, first, end), to = std::clamp(length, from, end);
  if (from != first || to != end) dsp::Clear(mixed_.data(), count);
  if (from < to) {
    dsp::Mix(streams_.row(antenna) + from, means_[antenna], dsp::Phasor(-frequency * first),
             &carrier_[from - first], to - from, &mixed_[from - first]);
  }
  return mixed_.data();
}

void Reader::Read(const SyncState& sync, const Pulses& pulses, int64_t start, size_t count,
                  Rows& out, size_t column) {
  static const Interpolator interpolator;
  const size_t width = pulses.samples();
  const double steady = kLargestSlide * pulses.samples_per_symbol / (std::abs(sync.clock) + 1e-9);
  const size_t longest = std::max<size_t>(std::min<double>(steady, kLongestRun) / width, 1);
  const auto project = width % 2 ? dsp::MatrixProduct : dsp::RealProduct;
  if (aligned_.size() < longest * width) aligned_ = Samples(longest * width);
  for (size_t done = 0; done < count; done += longest) {
    const size_t slots = std::min(longest, count - done), span = slots * width;
    const double sent = double(start) * pulses.samples_per_symbol + double(done) * width;
    const double offset = sent + sync.clock * (sent + (span - 1) / 2.0);
    for (size_t a = 0; a < antennas(); ++a) {
      const double position = sync.delays[a] + offset, whole = std::floor(position);
      const int64_t first = static_cast<int64_t>(whole) + 1 - kTaps / 2;
      dsp::Filter(Mixed(a, sync.frequency, first, span + kTaps - 1),
                  interpolator.At(position - whole), 0, span, aligned_.data());
      project(aligned_.data(), pulses.shapes, slots, width, pulses.length,
              out[a] + column + done * pulses.length);
    }
  }
}

Rows Reader::Read(const SyncState& sync, const Pulses& pulses, int64_t start, size_t count) {
  Rows out(antennas(), count * pulses.length);
  Read(sync, pulses, start, count, out, 0);
  return out;
}

}  // namespace rcsm::switched
