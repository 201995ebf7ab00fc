#include "waveforms/ofdm/dc.h"

#include "waveforms/ofdm/smooth.h"

namespace rcsm::ofdm {
namespace {

constexpr float kChance = 8;  // an exponential variable exceeds this once in 3,000

}  // namespace

void MeasureDc(const Streams& streams, SyncState& sync) {
  for (size_t n = 0; n < streams.antennas; ++n) {
    AntennaSync& antenna = sync.antennas[n];
    const Complex mean = Mean(streams.row(n), streams.length);
    antenna.dc = Power(mean * antenna.gain) * streams.length > kChance ? mean : 0;
  }
}

bool RefineDc(const Format& format, const Layout& layout, size_t length, double drift,
              const Numbers& rows, const Doubles& phases, const Samples& training,
              SyncState& sync) {
  // The signal has power 1, and so a mean of power 1 / length.
  if (Median(sync.whitener.powers()) * length > 4 * kChance) return false;

  const size_t antennas = sync.antennas.size();
  const Samples zeros = Zeros(length);
  std::vector<AntennaSync> plain = sync.antennas;
  for (AntennaSync& antenna : plain) antenna.dc = -1, antenna.gain = 1;  // which makes them ones
  Numbers numbers;
  Doubles own;
  for (const size_t row : rows) numbers.push_back(layout.first() + row), own.push_back(phases[row]);
  const Samples symbols =
      ReadSymbols(format, {zeros.data(), antennas, length, 0}, plain, drift, numbers);
  const Samples pattern = SeparateTraining(format, layout, symbols, Count(0, rows.size()), own);
  const Samples seen = Unexplained(format, training), expected = Unexplained(format, pattern);
  const size_t size = seen.size() / antennas;
  bool changed = false;
  for (size_t n = 0; n < antennas; ++n) {
    // With no carrier offset, DC falls on the empty centre and leaves no pattern.
    const float energy = Energy(&expected[n * size], size);
    const Complex match = Dot(&expected[n * size], &seen[n * size], size);
    if (energy < 1 || !(Power(match) * size > kChance * energy * Energy(&seen[n * size], size)))
      continue;
    sync.antennas[n].dc += match / (energy * sync.antennas[n].gain);
    changed = true;
  }
  return changed;
}

}  // namespace rcsm::ofdm
