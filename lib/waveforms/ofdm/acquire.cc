#include "waveforms/ofdm/acquire.h"

#include "waveforms/ofdm/header.h"

namespace rcsm::ofdm {
namespace {

// The carrier offsets, in cycles a sample, that every FFT size is searched to at first, and then
// for a candidate that noise gives only once in 10^5, so that noise costs no more time.
constexpr double kUsualOffset = 0.025, kLargestOffset = 0.1;
constexpr float kPlainScore = 0.22f;
// How far a sum of correlations must stand above its mean, in standard deviations of noise.
constexpr float kCommonSigmas = 5, kOwnSigmas = 9;
// Chance gives this score once in 10^7, so it is worth time where a burst is not expected.
constexpr float kClearScore = 0.3f;

// The reference symbols' matched filter around a candidate.
class MatchedFilter {
 public:
  MatchedFilter(const Format& format, const Streams& streams, const std::vector<AntennaSync>& syncs)
      : format_(format),
        antennas_(streams.antennas),
        size_(format.matched_filter.size()),
        reach_(ReachBefore(format)),
        lags_(2 * reach_),
        half_(std::max<size_t>(format.prefix / 2, 4)),
        spectra_(Zeros(antennas_ * size_)) {
    const size_t count = lags_ + kReferenceSymbols * format.symbol();
    const int64_t first = syncs[0].start + format.sync() - reach_;
    Samples carrier(count), rows(antennas_ * count);
    Oscillate(0, -syncs[0].frequency, count, carrier.data());
    for (size_t n = 0; n < antennas_; ++n) {
      Mix(streams.row(n) + first, syncs[n].dc, syncs[n].gain, carrier.data(), count,
          &rows[n * count]);
      std::copy_n(&rows[n * count], count, &spectra_[n * size_]);
    }
    format.long_fft->Forward(spectra_.data(), spectra_.data(), antennas_);
    whitener_ = Whitener(rows.data(), antennas_, count, 1e-12f, true);
  }

  // (antennas, lags), with the carrier `multiple` / period further on.
  Samples Correlate(int multiple) const {
    const size_t shift = multiple * int(size_ / format_.period()) & (size_ - 1);
    const Complex* filter = format_.matched_filter.data();
    Samples rows(antennas_ * lags_), product(size_);
    for (size_t n = 0; n < antennas_; ++n) {
      const Complex* spectrum = &spectra_[n * size_];
      Multiply(spectrum + shift, filter, size_ - shift, product.data());
      Multiply(spectrum, filter + size_ - shift, shift, product.data() + size_ - shift);
      format_.long_fft->Backward(product.data(), product.data());
      std::copy_n(product.begin(), lags_, &rows[n * lags_]);
    }
    return rows;
  }

  // The lag near the candidate at which all the antennas together peak, and by how many sigmas.
  std::pair<int64_t, float> CommonPeak(const Samples& rows) const {
    const Samples white = whitener_.Apply(rows);
    const int64_t near = 3 * format_.period() / 2;
    return Peak(white.data(), antennas_, -near, near);
  }

  // One antenna's own peak if that is clearly elsewhere, and otherwise `common`.
  int64_t OwnPeak(const Samples& rows, size_t antenna, int64_t common) const {
    const Complex* row = &rows[antenna * lags_];
    const float here = Peak(row, 1, common, common + 1).second;
    if (here > kOwnSigmas) return common;
    const auto [lag, sigmas] = Peak(row, 1, -int64_t(reach_), reach_);
    return sigmas > std::max(kOwnSigmas, 3 * here) ? lag : common;
  }

 private:
  // Where, from lag `from` to `to`, `count` rows have most power under a triangle as wide as the
  // prefix; and by how many sigmas that exceeds the mean over all lags.
  std::pair<int64_t, float> Peak(const Complex* rows, size_t count, int64_t from,
                                 int64_t to) const {
    const float mean = Energy(rows, count * lags_) / lags_ + 1e-20f;
    // excess[i] belongs to lag from − 3 · half + i. The first two halves stay 0.
    const int64_t half = half_, shift = from + int64_t(reach_) - 3 * half;
    Floats excess(to - from + 4 * half - 1);
    const int64_t first = std::max(2 * half, -shift);
    const int64_t last = std::min<int64_t>(excess.size(), lags_ - shift);
    for (size_t n = 0; n < count; ++n) {
      for (int64_t i = first; i < last; ++i)
        excess[i] += Power(rows[n * lags_ + shift + i]) - mean / count;
    }
    // A triangle's second difference is three spikes.
    double slope = 0, sum = 0, highest = -INFINITY;
    int64_t best = from;
    for (int64_t i = 2 * half; i < int64_t(excess.size()); ++i) {
      sum += slope += double(excess[i]) - 2.0 * excess[i - half] + excess[i - 2 * half];
      const int64_t lag = from + i + 1 - 4 * half;
      if (lag >= from && sum > highest) highest = sum, best = lag;
    }
    return {best, highest * std::sqrt(1.5f * count / half) / (half * mean)};
  }

  const Format& format_;
  const size_t antennas_, size_, reach_, lags_, half_;
  Samples spectra_;
  Whitener whitener_;
};

std::optional<SyncState> AcquireAsItIs(const Format& format, const Streams& streams,
                                       const Candidate& candidate) {
  const int64_t position = candidate.position;
  SyncState sync{};
  sync.antennas.assign(streams.antennas, {position, candidate.frequency, 0, 1});
  Samples centred(streams.length - position);
  for (size_t n = 0; n < streams.antennas; ++n) {
    const Complex* in = streams.row(n) + position;
    sync.antennas[n].dc = Mean(in, centred.size());
    Scale(in, sync.antennas[n].dc, 1, centred.size(), centred.data());
    const float power = Energy(centred.data(), centred.size()) / centred.size();
    if (power > 1e-36f) sync.antennas[n].gain = 1 / std::sqrt(power);
  }
  const MatchedFilter filter(format, streams, sync.antennas);

  // The sync word leaves the carrier open by multiples of 1 / period.
  std::optional<SyncState> found;
  float highest = kCommonSigmas;
  int searched = -1;
  for (const double range : {kUsualOffset, kLargestOffset}) {
    const int multiples = std::ceil(range * format.period() - 0.5);
    std::optional<SyncState> best;
    for (int multiple = -multiples; multiple <= multiples; ++multiple) {
      if (std::abs(multiple) <= searched) continue;
      const Samples rows = filter.Correlate(multiple);
      const auto [common, sigmas] = filter.CommonPeak(rows);
      if (!(sigmas > highest)) continue;
      highest = sigmas;
      best = sync;
      for (size_t n = 0; n < streams.antennas; ++n) {
        best->antennas[n].start += filter.OwnPeak(rows, n, common);
        best->antennas[n].frequency += double(multiple) / format.period();
      }
    }
    if (best && ReadHeader(format, streams, *best)) found = std::move(best);
    if ((found && found->valid()) || candidate.score < kPlainScore) break;
    searched = multiples;
  }
  return found;
}

bool ByStart(const AntennaSync& a, const AntennaSync& b) { return a.start < b.start; }

}  // namespace

int64_t SyncState::earliest() const {
  return std::min_element(antennas.begin(), antennas.end(), ByStart)->start;
}

int64_t SyncState::latest() const {
  return std::max_element(antennas.begin(), antennas.end(), ByStart)->start;
}

double SyncState::Frequency() const {
  double sum = 0;
  for (const AntennaSync& antenna : antennas) sum += antenna.frequency;
  return sum / antennas.size();
}

double SyncState::CarrierSpread() const {
  const auto [lowest, highest] = std::minmax_element(
      antennas.begin(), antennas.end(), [](auto& a, auto& b) { return a.frequency < b.frequency; });
  return highest->frequency - lowest->frequency;
}

size_t ReachAfter(const Format& format) {
  return format.sync() + (kReferenceSymbols + format.header_symbols) * format.symbol() +
         ReachBefore(format);
}

std::optional<SyncState> Acquire(const Format& format, const Streams& streams,
                                 const Candidate& candidate) {
  // Both trials see the same samples and no others, wherever the streams begin and end.
  const size_t length = ReachBefore(format) + ReachAfter(format);
  const int64_t before = ReachBefore(format), origin = candidate.position - before;
  const Streams near{streams.data + origin, streams.antennas, length, streams.stride};
  auto sync = AcquireAsItIs(format, near, {before, candidate.frequency, candidate.score});
  if (!(sync && sync->valid()) && candidate.score > kClearScore) {
    Samples mirror(near.antennas * length);
    for (size_t n = 0; n < near.antennas; ++n) {
      for (size_t i = 0; i < length; ++i) mirror[n * length + i] = std::conj(near.row(n)[i]);
    }
    auto other = AcquireAsItIs(format, {mirror.data(), near.antennas, length, length},
                               {before, -candidate.frequency, candidate.score});
    if (other && other->valid()) (sync = std::move(other))->swapped = true;
  }
  if (sync) {
    for (AntennaSync& antenna : sync->antennas) antenna.start += origin;
  }
  return sync;
}

std::vector<Detection> Scanner::Scan(const Streams& streams, const SpanOf& span_of) {
  const int64_t block = SearchBlock(format_), period = format_.period(),
                reach = ReachAfter(format_);
  const int64_t origin = oldest_needed(), end = origin + streams.length;
  std::vector<Detection> found;
  for (; searched_ + block + reach <= end; searched_ += block) {
    const bool within = searched_ + block + period < end_;
    for (const Candidate& candidate : Candidates(format_, streams, searched_ - origin, within)) {
      if (origin + candidate.position <= start_ + 2 * period) continue;
      // The sync word's sidelobes and the header can score too.
      const bool follows = origin + candidate.position < start_ + reach;
      if ((within || follows) && candidate.score < kClearScore) continue;
      auto sync = Acquire(format_, streams, candidate);
      if (!sync) continue;
      for (AntennaSync& antenna : sync->antennas) antenna.start += origin;
      if (sync->valid()) {
        start_ = sync->latest();
        end_ = sync->earliest() + span_(sync->header, span_of);
      }
      found.push_back({std::move(*sync), searched_ + block + reach});
    }
  }
  return found;
}

}  // namespace rcsm::ofdm
