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
              const Doubles& phases, const Samples& training, SyncState& sync) {
  // The signal has power 1, and so a mean of power 1 / length.
  if (Median(sync.whitener.powers()) * length > 4 * kChance) return false;

  const size_t antennas = sync.antennas.size();
  const Samples zeros = Zeros(length);
  std::vector<AntennaSync> plain = sync.antennas;
  for (AntennaSync& antenna : plain) antenna.dc = -1, antenna.gain = 1;  // which makes them ones
  Samples pattern(training.size());
  for (size_t b = 0; b < layout.blocks(); ++b) {
    const Samples symbols = ReadSymbols(format, {zeros.data(), antennas, length, 0}, plain, drift,
                                        layout.training_starts[b], layout.training_length);
    SeparateTraining(format, layout, symbols.data(), antennas, symbols.size() / antennas,
                     &phases[layout.training_starts[b] - layout.first()],
                     &pattern[b * layout.training_length * format.data()],
                     pattern.size() / antennas);
  }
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
