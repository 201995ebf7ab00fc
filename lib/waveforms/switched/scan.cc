#include "waveforms/switched/scan.h"

#include <array>
#include <numeric>

#include "dsp/vectors.h"
#include "simd/parallel.h"

namespace rcsm::switched {
namespace {

// Within a burst only lost samples or a stronger transmitter bring a preamble, so it must be
// plainer. That spares nine in ten of the close looks at data.
constexpr float kPlainWithinBurst = 10;

single_carrier::SearchPattern PatternOf(const PreambleFormat& format, size_t block,
                                        float threshold) {
  Floats signs(kSlots * kSlotPeriod);
  for (size_t i = 0; i < kSlots * kSyncSymbols; ++i) {
    if (i % kWordSymbols == 0) continue;
    signs[SyncTime(i)] = format.words[i] * format.words[i - 1];
  }
  return {format.pulses.samples_per_symbol, block, format.taps, signs, threshold};
}

// The search's measure again, from plain sums over each symbol of the preamble that `rows` begin
// with.
float Likeness(const PreambleFormat& format, const Streams& rows) {
  const size_t step = format.pulses.samples_per_symbol;
  std::array<Complex, kSlots * kSyncSymbols> symbols, products{};
  for (size_t a = 0; a < rows.antennas; ++a) {
    for (size_t i = 0; i < symbols.size(); ++i) {
      const Complex* first = rows.row(a) + SyncTime(i) * step - (step - 1) / 2;
      symbols[i] = std::accumulate(first, first + step, Complex());
    }
    dsp::Scale(symbols.data(), dsp::Mean(symbols.data(), symbols.size()), 1, symbols.size(),
               symbols.data());
    const float energy = dsp::Energy(symbols.data(), symbols.size()) + 1e-30f;
    dsp::AddProducts(&symbols[0], &symbols[1], 1 / energy, symbols.size() - 1, &products[1]);
  }
  for (size_t i = 0; i < products.size(); ++i) {
    products[i] *= i % kWordSymbols ? format.words[i] * format.words[i - 1] : 0;
  }
  const Complex sum = std::accumulate(products.begin(), products.end(), Complex());
  return dsp::Power(sum) / (dsp::Energy(products.data(), products.size()) + 1e-30f);
}

}  // namespace

Scanner::Scanner(const PreambleFormat& format, size_t antennas, size_t block, float threshold)
    : format_(format),
      pattern_(PatternOf(format, block, threshold)),
      search_(pattern_, antennas),
      copy_(kSlots * format.pulses.samples()),
      before_(copy_ + std::max<int64_t>(format.before(), pattern_.before())),
      after_(std::max<int64_t>(format.after(kSlots), pattern_.after())) {}

std::vector<Detection> Scanner::Scan(const Streams& streams, int64_t end, const SpanOf& span_of) {
  [[maybe_unused]] const FlushSubnormals flush;
  const int64_t first = oldest_needed(), last = first + static_cast<int64_t>(streams.length);
  const auto part = [&](int64_t from, int64_t to) {
    const size_t length = std::max<int64_t>(to - from, 0);
    return Streams{streams.data + (length ? from - first : 0), streams.antennas, length,
                   streams.stride};
  };
  // The search stops where a preamble that it found would not be whole.
  const int64_t searchable = last - after_ + static_cast<int64_t>(pattern_.after());
  const auto next = [&] {
    const int64_t from = search_.searched() - static_cast<int64_t>(pattern_.before());
    return search_.Next(part(from, searchable), clear_until_);
  };
  std::vector<Detection> detections;
  for (; pending_ || (pending_ = next()); pending_.reset()) {
    const int64_t position = *pending_;
    if (position <= locked_until_) continue;
    if (position < clear_until_ &&
        Likeness(format_, part(position, position + copy_)) < kPlainWithinBurst) {
      continue;
    }
    const auto acquire = [&](int64_t start, size_t slots) {
      const int64_t origin = std::max<int64_t>(start - format_.before(), 0);
      const Streams window = part(origin, std::min(start + format_.after(slots), end));
      Preamble found = Acquire(format_, window, start - origin, slots, position >= clear_until_);
      for (double& delay : found.sync.delays) delay += origin;
      return found;
    };
    Detection found{search_.searched() + after_, acquire(position, kSlots)};
    Preamble& preamble = found.preamble;
    if (!preamble.likely()) continue;
    if (preamble.header.empty()) {
      if (position - copy_ <= locked_until_) continue;  // the second copy of the last preamble
      found.due = std::max(found.due, position + format_.after(2 * kSlots));
      if (found.due > last) break;
      // It may be the first copy of a long preamble, or the second if the first was missed.
      for (const int64_t start : {position, position - copy_}) {
        if (!preamble.header.empty()) break;
        Preamble twice = acquire(start, 2 * kSlots);
        if (!twice.header.empty()) preamble = std::move(twice);
      }
    }
    if (preamble.header.empty() && preamble.evidence < 1) continue;
    const Doubles& delays = preamble.sync.delays;
    locked_until_ = delays[dsp::ArgMax(delays)] + format_.pulses.samples_per_symbol;
    if (!preamble.header.empty()) {
      // The next burst may follow at once, and the search places it within a symbol or so.
      clear_until_ =
          delays[0] + span_(preamble.header, span_of) - 4 * format_.pulses.samples_per_symbol;
    }
    detections.push_back(std::move(found));
  }
  return detections;
}

}  // namespace rcsm::switched
