#include "waveforms/ofdm/estimate.h"

#include "waveforms/ofdm/dc.h"
#include "waveforms/ofdm/phase.h"

namespace rcsm::ofdm {
namespace {

Samples Pilots(const Format& format, const Layout& layout, const Samples& symbols,
               const SyncState& sync) {
  const size_t antennas = sync.antennas.size(), count = layout.end() - layout.first();
  const size_t pilots = format.num_pilots();
  Samples rows(antennas * count * pilots);
  for (size_t t = 0; t < count; ++t) {
    const Complex* sent = format.pilots_of(layout.first() + t);
    for (size_t n = 0; n < antennas; ++n) {
      const Complex* seen = &symbols[(n * count + t) * format.used() + format.data()];
      for (size_t p = 0; p < pilots; ++p) {
        rows[(n * count + t) * pilots + p] = seen[p] * std::conj(sent[p]);
      }
    }
  }
  Samples white = sync.whitener.Apply(rows);
  // The whitener knows nothing of a tone that sits on a pilot alone.
  const Floats powers = ColumnEnergies(white.data(), antennas * count, pilots);
  const float limit = 4 * Median(powers);
  for (size_t p = 0; p < pilots; ++p) {
    if (!(powers[p] > limit)) continue;
    for (size_t i = p; i < white.size(); i += pilots) white[i] *= 0.25f * limit / powers[p];
  }
  return white;
}

// The training fixes the phase far better than the pilots, which fill in between its blocks.
void Anchor(const Layout& layout, const Doubles& block_phases, Doubles& phases) {
  const double middle = (layout.training_length - 1) / 2.0;
  for (size_t t = layout.first(), b = 0; t < layout.end(); ++t) {
    if (t > layout.training_starts[b + 1] && b + 2 < layout.blocks()) ++b;
    const double from = layout.training_starts[b], to = layout.training_starts[b + 1];
    const double share = (t - middle - from) / (to - from);
    phases[t - layout.first()] += block_phases[b] + share * (block_phases[b + 1] - block_phases[b]);
  }
}

void WriteSlots(const Format& format, const Layout& layout, const Samples& symbols,
                const Doubles& phases, const Whitener& whitener, const Samples& scales,
                Complex* slots) {
  const size_t data = format.data(), count = phases.size(), antennas = whitener.powers().size();
  const size_t vectors = layout.row_starts.size() * layout.slot_length;
  Samples turned(antennas * data), white(vectors * turned.size());
  for (size_t v = 0; v < vectors; ++v) {
    const size_t t =
        layout.row_starts[v / layout.slot_length] + v % layout.slot_length - layout.first();
    const Complex back = Phasor(-phases[t]);
    // Antennas that are independent need only a gain each, which saves a pass.
    Complex* const rows = whitener.diagonal() ? &white[v * turned.size()] : turned.data();
    for (size_t n = 0; n < antennas; ++n) {
      const float gain = whitener.diagonal() ? 1 / std::sqrt(whitener.powers()[n]) : 1;
      Mix(&symbols[(n * count + t) * format.used()], 0, back * gain, scales.data(), data,
          rows + n * data);
    }
    if (!whitener.diagonal()) whitener.Apply(rows, data, &white[v * turned.size()]);
  }
  Transpose(white.data(), vectors * antennas, data, slots, vectors * antennas);
}

Samples Matrices(const Layout& layout, const ChannelEstimate& estimate, const Samples& scales) {
  const size_t data = scales.size(), antennas = estimate.whitener.powers().size();
  const size_t num_tx = layout.num_tx, step = estimate.block_channels * antennas * num_tx;
  const float amplitude = 1 / std::sqrt(float(layout.num_active));
  Samples rows(estimate.channel.size()), matrices(rows.size());
  const Complex* from = estimate.channel.data();
  for (size_t n = 0; n < antennas; ++n) {
    for (size_t block = 0; block < estimate.block_channels; ++block) {
      for (size_t l = 0; l < num_tx; ++l, from += data) {
        Mix(from, 0, amplitude, scales.data(), data,
            &rows[((block * antennas + n) * num_tx + l) * data]);
      }
    }
  }
  Transpose(rows.data(), step, data, matrices.data(), step);
  return matrices;
}

}  // namespace

BurstEstimate Estimate(const Format& format, const Layout& layout, const Streams& streams,
                       const SyncState& given, Complex* slots) {
  const size_t antennas = streams.antennas, count = layout.end() - layout.first();
  BurstEstimate result{};
  SyncState& sync = result.sync = given;
  MeasureDc(streams, sync);
  result.timing = MeasureTiming(format, layout, streams, sync);
  const double drift = result.timing.drift;
  Samples symbols =
      ReadSymbols(format, streams, sync.antennas, drift, Count(layout.first(), count));

  result.pilots = Pilots(format, layout, symbols, sync);
  Samples by_symbol(result.pilots.size());
  Transpose(result.pilots.data(), antennas, count * format.num_pilots(), by_symbol.data(),
            antennas);
  auto [phases, variance] = TrackPhase(std::move(by_symbol), antennas * format.num_pilots());
  result.phase_variance = variance;
  Numbers rows;
  for (const size_t start : layout.training_starts) {
    for (size_t t = 0; t < layout.training_length; ++t) rows.push_back(start - layout.first() + t);
  }
  Samples training = SeparateTraining(format, layout, symbols, rows, phases);
  if (RefineDc(format, layout, streams.length, drift, rows, phases, training, sync)) {
    symbols = ReadSymbols(format, streams, sync.antennas, drift, Count(layout.first(), count));
    training = SeparateTraining(format, layout, symbols, rows, phases);
  }
  const ChannelEstimate& estimate = result.fit =
      EstimateChannel(format, layout, antennas, training);
  Anchor(layout, estimate.phases, phases);
  const double increment = (phases.back() - phases.front()) / (count - 1);
  for (AntennaSync& antenna : sync.antennas) antenna.frequency += increment / format.symbol();
  for (size_t n = 0; n < antennas; ++n) {
    result.noise_rise += estimate.whitener.powers()[n] / (sync.whitener.powers()[n] * antennas);
  }

  Samples scales(format.data());
  for (size_t d = 0; d < scales.size(); ++d) scales[d] = 1 / std::sqrt(estimate.noise[d]);
  WriteSlots(format, layout, symbols, phases, estimate.whitener, scales, slots);
  result.channel = Matrices(layout, estimate, scales);
  return result;
}

}  // namespace rcsm::ofdm
