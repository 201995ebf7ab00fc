#include "waveforms/single_carrier/resample.h"

namespace rcsm::single_carrier {
namespace {

constexpr int64_t kLongestRun = 256;  // symbols, so that a run stays in the first cache
constexpr int64_t kWidestGap = 16;    // filtering across a wider one costs more than a new run

// Timing may slide by this much of a symbol along a run with one filter: an error of −56 dB. A
// second filter, for the slope, allows the larger slide, and pays where runs would be short.
constexpr double kLargestSlide = 1.0 / 256, kLargestCorrectedSlide = 1.0 / 16;
constexpr double kShortRun = 64;

}  // namespace

void SyncState::MeasureDc(size_t first, size_t count) {
  first = std::min(first, streams.length);
  count = std::min(count, streams.length - first);
  for (size_t a = 0; a < streams.antennas; ++a) dc[a] = Mean(streams.row(a) + first, count);
}

Resampler::Resampler(const SyncState& sync)
    : sync_(sync),
      stride_(std::max(std::lround(sync.step), 1L)),
      pitch_(kLongestRun + sync.format->bank_width / stride_ + 1),
      carrier_(pitch_ * stride_),
      mixed_(pitch_ * stride_),
      phases_(pitch_ * stride_),
      offsets_(sync.format->bank_width) {
  for (size_t k = 0, phase = 0, round = 0; k < offsets_.size(); ++k) {
    offsets_[k] = phase * pitch_ + round;
    if (++phase == stride_) phase = 0, ++round;
  }
}

// `count` outputs, stride_ samples apart, of which the first is at sample `position`. Each is then
// moved by `slide` samples for every place that it lies beyond the middle one.
void Resampler::ReadRun(size_t antenna, double position, double slide, size_t count, Complex* out) {
  const Format& format = *sync_.format;
  const double whole = std::floor(position);
  const int64_t first = static_cast<int64_t>(whole) - (format.bank_width / 2 - 1);
  const size_t rounds = count + (format.bank_width - 1) / stride_, span = rounds * stride_;
  if (frequency_ != sync_.frequency)
    Oscillate(0, -sync_.frequency, carrier_.size(), carrier_.data());
  frequency_ = sync_.frequency;
  const int64_t length = sync_.streams.length, end = first + static_cast<int64_t>(span);
  const int64_t from = std::clamp<int64_t>(0, first, end), to = std::clamp(length, from, end);
  if (from != first || to != end) Clear(mixed_.data(), span);
  if (from < to) {
    const Complex turn = Phasor(-frequency_ * first);
    Mix(sync_.streams.row(antenna) + from, sync_.dc[antenna], turn, &carrier_[from - first],
        to - from, &mixed_[from - first]);
  }
  Transpose(mixed_.data(), rounds, stride_, phases_.data(), pitch_);
  const auto fraction = static_cast<size_t>((position - whole) * format.bank_steps + 0.5);
  const float* weights = &format.bank[fraction * format.bank_width];
  Filter(phases_.data(), {offsets_.data(), weights, format.bank_width}, 0, count, out);
  if (slide == 0) return;
  const float* earlier = fraction > 0 ? weights - format.bank_width : weights;
  Floats slopes(format.bank_width);
  for (size_t k = 0; k < slopes.size(); ++k) {
    const float from = earlier[k], to = earlier[format.bank_width + k];
    // The step at which the pulse is cut off is no slope.
    slopes[k] = from * to == 0 ? 0 : (to - from) * (slide * format.bank_steps);
  }
  Filter(phases_.data(), {offsets_.data(), slopes.data(), slopes.size()}, 0, count, mixed_.data());
  for (size_t i = 0; i < count; ++i) out[i] += (i - 0.5f * (count - 1)) * mixed_[i];
}

Rows Resampler::Read(Times times, double late) {
  const size_t antennas = sync_.streams.antennas;
  const double slide = sync_.step - stride_;
  const double drift = std::abs(slide) / sync_.format->samples_per_symbol + 1e-9;
  const bool corrected = drift * kShortRun > kLargestSlide;
  const double steady = (corrected ? kLargestCorrectedSlide : kLargestSlide) / drift;
  const auto longest = static_cast<int64_t>(std::min<double>(steady + 1, kLongestRun));
  Rows rows(antennas, times.count);
  for (size_t begin = 0, end; begin < times.count; begin = end) {
    const int64_t start = times.at[begin];
    stretches_.assign(1, begin);
    for (end = begin + 1; end < times.count && times.at[end] - start < longest; ++end) {
      const int64_t gap = times.at[end] - times.at[end - 1];
      if (gap > kWidestGap) break;
      if (gap != 1) stretches_.push_back(end);
    }
    const bool dense = stretches_.size() == 1;
    stretches_.push_back(end);
    const size_t count = times.at[end - 1] - start + 1;
    if (!dense && filtered_.size() < count) filtered_.resize(count);
    const double position = (start + late) * sync_.step + slide * (count - 1) / 2;
    for (size_t a = 0; a < antennas; ++a) {
      Complex* row = rows[a];
      ReadRun(a, sync_.delays[a] + position, corrected ? slide : 0, count,
              dense ? row + begin : filtered_.data());
      for (size_t s = 0; !dense && s + 1 < stretches_.size(); ++s) {
        const size_t from = stretches_[s];
        std::copy_n(&filtered_[times.at[from] - start], stretches_[s + 1] - from, row + from);
      }
    }
  }
  if (!sync_.has_beams()) return rows;
  Rows beams(sync_.beams.count, times.count);
  MatrixProduct(sync_.beams[0], rows[0], beams.count, antennas, times.count, beams[0]);
  return beams;
}

Samples Carrier(const SyncState& sync, Times times) {
  Doubles cycles(times.count);
  for (size_t t = 0; t < times.count; ++t) cycles[t] = -sync.frequency * sync.step * times.at[t];
  Samples phasors(times.count);
  Phasors(cycles.data(), times.count, phasors.data());
  return phasors;
}

}  // namespace rcsm::single_carrier
