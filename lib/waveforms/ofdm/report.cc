#include "waveforms/ofdm/report.h"

namespace rcsm::ofdm {
namespace {

// SNRs: of an antenna that hears a signal, and of one whose delay and power noise hardly moves.
constexpr double kHeard = 0.1, kClear = 10;
// Flat Rayleigh fading on 2 × 2 antennas leaves a transmitter this weak once in 1,000 bursts.
constexpr double kDead = 0.01;

using Slopes = std::vector<WideComplex>;

// The correlation of a response with itself one subcarrier on. Its phase gives the mean delay, and
// its size beside `bound` the spread.
struct Neighbours {
  Complex product;
  double bound;

  Neighbours(const Format& format, const Complex* response, double energy)
      : product(Dot(response, response + 1, format.data() - 1)) {
    double lower = energy - Power(response[format.data() - 1]), upper = energy - Power(response[0]);
    for (const size_t d : format.gaps) {
      product -= response[d] * std::conj(response[d - 1]);
      lower -= Power(response[d - 1]);
      upper -= Power(response[d]);
    }
    bound = std::sqrt(std::abs(lower * upper));
  }
};

// Splits the pairs' slopes, (antennas, L), into one of each receive antenna and one of each
// transmit antenna. With one cable for each, it all goes to the receive antennas.
std::pair<Slopes, Slopes> Split(const Slopes& pairs, size_t num_tx) {
  Slopes receive(pairs.size() / num_tx), transmit(num_tx, 1);
  const auto normalise = [](Slopes& slopes) {
    for (auto& slope : slopes) slope /= std::sqrt(Power(slope)) + 1e-30;
  };
  for (int pass = 0; pass < 4; ++pass) {
    receive.assign(receive.size(), 0);
    for (size_t i = 0; i < pairs.size(); ++i) {
      receive[i / num_tx] += pairs[i] * std::conj(transmit[i % num_tx]);
    }
    normalise(receive);
    transmit.assign(num_tx, 0);
    for (size_t i = 0; i < pairs.size(); ++i) {
      transmit[i % num_tx] += pairs[i] * std::conj(receive[i / num_tx]);
    }
    normalise(transmit);
  }
  return {receive, transmit};
}

Doubles Delays(const Slopes& slopes, size_t points) {
  Doubles delays;
  for (const auto slope : slopes) delays.push_back(-Cycles(Complex(slope)) * points);
  return delays;
}

// Subtracts the earliest of `delays` from them and returns it. Those whose strength is below
// `least` become 0.
double FromEarliest(Doubles& delays, const Doubles& strengths, double least) {
  least = std::min(*std::max_element(strengths.begin(), strengths.end()), least);
  double earliest = INFINITY;
  for (size_t i = 0; i < delays.size(); ++i) {
    if (strengths[i] >= least) earliest = std::min(earliest, delays[i]);
  }
  for (size_t i = 0; i < delays.size(); ++i) {
    delays[i] = strengths[i] >= least ? delays[i] - earliest : 0;
  }
  return std::isfinite(earliest) ? earliest : 0;
}

// Sets the SNRs. Returns their mean, as a ratio and for the whole power.
double DescribeSnr(const Layout& layout, const ChannelEstimate& estimate, const Samples& white,
                   Report& report) {
  const size_t data = estimate.noise.size();
  // A Wiener estimate lacks as much power as its error has.
  const float lack = white.size() / data * estimate.error;
  Floats snrs = ColumnEnergies(white.data(), white.size() / data, data);
  double mean = 0;
  for (size_t d = 0; d < data; ++d) {
    snrs[d] = (snrs[d] + lack) * (1 + estimate.error) /
              (estimate.noise[d] * layout.num_tx * layout.num_active);
    mean += snrs[d] / data;
    snrs[d] = Decibels(snrs[d]);
  }
  report.subcarrier_snr_db = std::move(snrs);
  report.snr_db = Decibels(mean);
  return mean * layout.num_active;
}

// Among 2,000 Gaussian values some exceed 2.5 σ.
bool FlatTopped(const Streams& streams, size_t antenna) {
  const size_t count = std::min<size_t>(streams.length, 1024);
  const Complex* last = streams.row(antenna) + streams.length - count;
  const float limit = 2.5f * std::sqrt(Energy(last, count) / (2 * count));
  return std::none_of(last, last + count,
                      [limit](Complex z) { return z.real() > limit || z.imag() > limit; });
}

double Range(const Doubles& values) {
  const auto [lowest, highest] = std::minmax_element(values.begin(), values.end());
  return *highest - *lowest;
}

// Each bound is within the one by which a retry or the diagnosis acts.
bool Ordinary(const Format& format, const BurstEstimate& burst, const Report& report) {
  return std::isnan(report.interference_db) && burst.sync.CarrierSpread() == 0 &&
         burst.fit.motion < 0.3f && std::abs(burst.timing.drift) < 4e-4 &&
         report.transmit_skew < 1 && Range(report.antenna_skew) < format.prefix / 2 &&
         Range(report.antenna_noise_db) < 6 && Range(report.antenna_power_db) < 18;
}

}  // namespace

Report Describe(const Format& format, const Layout& layout, const Streams& streams,
                const BurstEstimate& burst) {
  const ChannelEstimate& estimate = burst.fit;
  const std::vector<AntennaSync>& syncs = burst.sync.antennas;
  const size_t data = format.data(), antennas = syncs.size(), num_tx = layout.num_tx;
  const size_t size = num_tx * data;
  Samples white(antennas * size), plain(white.size());
  for (size_t n = 0; n < antennas; ++n) {
    const size_t middle = n * estimate.block_channels + estimate.block_channels / 2;
    std::copy_n(&estimate.channel[middle * size], size, &white[n * size]);
  }
  estimate.whitener.Undo(white.data(), size, plain.data());
  Report report{};
  const double whitened_snr = DescribeSnr(layout, estimate, white, report);

  report.channel.resize(plain.size());
  Slopes slopes;
  Doubles rx_snrs(antennas), tx_snrs(num_tx);
  double coherent = 0, bound = 0, plain_snr = 0, signal = 0, unwanted = 0;
  for (size_t n = 0; n < antennas; ++n) {
    const double gain = syncs[n].gain, noise = estimate.whitener.powers()[n];
    const float scale = 1 / (gain * std::sqrt(double(layout.num_active)));
    double power = 0;
    for (size_t l = 0; l < num_tx; ++l) {
      const Complex* response = &plain[n * size + l * data];
      const double energy = Energy(response, data) / data;
      power += energy / num_tx;
      tx_snrs[l] += energy / noise;
      const Neighbours pair(format, response, energy * data);
      slopes.push_back(WideComplex(pair.product) / noise);
      coherent += std::sqrt(Power(slopes.back()));
      bound += pair.bound / noise;
    }
    Scale(&plain[n * size], 0, scale, size, &plain[n * size]);
    plain_snr += rx_snrs[n] = power / noise;
    signal += power;
    unwanted += noise;
    const double occupied = double(format.used()) / format.points;
    report.antenna_power_db.push_back(Decibels(power * occupied / (gain * gain)));
    report.antenna_noise_db.push_back(Decibels(noise / (gain * gain)));
  }
  Transpose(plain.data(), antennas * num_tx, data, report.channel.data(), antennas * num_tx);
  const double spread = 2 * std::log(bound / coherent);
  report.delay_spread = spread > 0 ? std::sqrt(spread) * format.points / (2 * M_PI) : 0;

  const auto [receive, transmit] = Split(slopes, num_tx);
  report.antenna_skew = Delays(receive, format.points);
  for (size_t n = 0; n < antennas; ++n) report.antenna_skew[n] += syncs[n].start;
  Doubles lags = Delays(transmit, format.points);
  report.start =
      FromEarliest(report.antenna_skew, rx_snrs, kHeard) + FromEarliest(lags, tx_snrs, kClear);
  report.transmit_skew = Range(lags);

  const auto [weakest, strongest] = std::minmax_element(tx_snrs.begin(), tx_snrs.end());
  const bool dead = antennas > 1 && *strongest > kClear && *weakest < kDead * *strongest;
  // Noise that whitening halves has a direction. A transmitter's own distortion has one too, but
  // is far weaker than this.
  const bool interfered =
      !estimate.whitener.diagonal() && whitened_snr > 2 * plain_snr && unwanted > 0.25 * signal;
  report.interference_db = interfered ? Decibels(unwanted / (signal + 1e-30)) : NAN;
  report.ordinary = !dead && Ordinary(format, burst, report) &&
                    !FlatTopped(streams, ArgMax(report.antenna_power_db));
  return report;
}

}  // namespace rcsm::ofdm
