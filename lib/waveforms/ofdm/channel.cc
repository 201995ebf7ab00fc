#include "waveforms/ofdm/channel.h"

#include "waveforms/ofdm/smooth.h"

namespace rcsm::ofdm {
namespace {

// Values as (antennas, runs, size), to the means of the first `groups` groups of `group` runs.
Samples Means(const Samples& values, size_t antennas, size_t size, size_t groups, size_t group) {
  Samples means(antennas * groups * size);
  const Samples weights(group, 1.0f / group);
  for (size_t n = 0; n < antennas; ++n) {
    for (size_t g = 0; g < groups; ++g) {
      MatrixProduct(weights.data(), &values[n * (values.size() / antennas) + g * group * size], 1,
                    group, size, &means[(n * groups + g) * size]);
    }
  }
  return means;
}

// Turns each block of `training` into line with the one before. Returns by how much.
Doubles AlignBlocks(Samples& training, size_t antennas, size_t blocks) {
  const size_t size = training.size() / (antennas * blocks);
  Doubles phases(blocks);
  for (size_t b = 1; b < blocks; ++b) {
    Complex match = 0;
    for (size_t at = b * size; at < training.size(); at += blocks * size) {
      match += Dot(&training[at - size], &training[at], size);
    }
    const double step = Cycles(match) - phases[b - 1];
    phases[b] = phases[b - 1] + Fraction(step);
    const Complex back = Phasor(-phases[b]);
    for (size_t at = b * size; at < training.size(); at += blocks * size) {
      Scale(&training[at], 0, back, size, &training[at]);
    }
  }
  return phases;
}

// The variance of the coefficients' step from block to block, over that of their noise; 0 unless
// it is beyond chance. Slow motion shows only between blocks that are far apart.
struct Steps {
  double seen = 0;      // between neighbouring blocks, summed over one band's coefficients
  double inferred = 0;  // of each coefficient, as a random walk that explains every distance
};

Steps Motion(const DelayWindow& window, const Samples& coefficients, size_t antennas, size_t blocks,
             float noise) {
  const size_t rank = window.rank(), size = coefficients.size() / (antennas * blocks);
  Floats weights = Powers(coefficients, rank);
  float total = 1e-20f, squares = 1e-20f;
  for (float& weight : weights) {
    weight = std::max(1 - noise / weight, 0.0f);
    total += weight;
    squares += weight * weight;
  }
  Steps steps;
  for (size_t lag = 1; lag < blocks; lag *= 2) {
    double sum = 0, rows = 0;
    for (size_t n = 0; n < antennas; ++n) {
      const Complex* own = &coefficients[n * blocks * size];
      for (size_t at = lag * size; at < blocks * size; at += rank, ++rows) {
        float row = 0;
        for (size_t r = 0; r < rank; ++r) {
          row += weights[r] * Power(own[at + r] - own[at + r - lag * size]);
        }
        sum += row;
      }
    }
    // Chance, and a tenth for the error in the noise's own burst.
    const double excess = sum / (2 * noise * rows * total) - 1;
    if (!(excess > 0.1 + 4 * std::sqrt(squares / rows) / total)) continue;
    if (lag == 1) steps.seen = 2 * excess * total;
    steps.inferred = std::max(steps.inferred, 2 * excess / lag);
  }
  return steps;
}

// The noise on each subcarrier: one level, but for those where the training shows clearly more.
Floats SubcarrierNoise(const ChannelEstimate& estimate, const Layout& layout, size_t antennas,
                       size_t data) {
  const size_t rounds = layout.blocks() * layout.repeats(), size = layout.num_tx * data;
  const float count = antennas * rounds * layout.num_tx;
  Samples residuals = estimate.training;
  const size_t sharing = rounds / estimate.block_channels;
  for (size_t round = 0; round < antennas * rounds; ++round) {
    AddScaled(&estimate.channel[round / sharing * size], -1, size, &residuals[round * size]);
  }
  Floats power = ColumnEnergies(residuals.data(), residuals.size() / data, data);
  for (float& value : power) value /= count * std::max(1 - estimate.error, 0.5f);
  // The whitener's level is too high where a few subcarriers hold most of the noise.
  const float median = std::max(Median(power), 1e-3f);
  const float level = median > 0.7f && median < 1.3f ? 1 : median;
  const float limit = level * (1 + 3.5f / std::sqrt(count) + 4 / count);
  for (float& value : power) value = (value > limit ? value : level) * (1 + estimate.error);
  return power;
}

}  // namespace

ChannelEstimate EstimateChannel(const Format& format, const Layout& layout, size_t antennas,
                                const Samples& training) {
  const size_t blocks = layout.blocks(), repeats = layout.repeats();
  const size_t size = layout.num_tx * format.data();
  ChannelEstimate estimate{};
  estimate.whitener = NoiseOf(format, training, antennas);
  estimate.training = estimate.whitener.Apply(training);
  estimate.phases = AlignBlocks(estimate.training, antennas, blocks);

  // A few blocks choose the window, since a moving channel would cancel itself over many.
  const size_t rounds = std::min<size_t>(blocks, 3) * repeats;
  const DelayWindow window(format, Means(estimate.training, antennas, size, 1, rounds),
                           1.0f / rounds);
  Samples coefficients = window.Analyse(Means(estimate.training, antennas, size, blocks, repeats));
  const size_t run = coefficients.size() / (antennas * blocks);
  float noise = 1.0f / repeats;

  const auto [seen, step] = Motion(window, coefficients, antennas, blocks, noise);
  const double power = Energy(coefficients.data(), coefficients.size()) / coefficients.size();
  estimate.motion = seen * noise / (power * window.rank() + 1e-20);
  estimate.block_channels = step > 0 ? blocks : 1;
  if (step > 0) {
    const RandomWalk walk(blocks, step);
    for (size_t n = 0; n < antennas; ++n) walk.Smooth(&coefficients[n * blocks * run], run);
    noise *= walk.Variance();
  } else {
    coefficients = Means(coefficients, antennas, run, 1, blocks);
    noise /= blocks;
  }
  estimate.error = Shrink(window, antennas, noise, coefficients);
  estimate.channel = window.Synthesise(coefficients);
  estimate.noise = SubcarrierNoise(estimate, layout, antennas, format.data());

  // A line between the block_channels misses this much of a channel with Jakes's spectrum.
  const float missed = power * window.rank() / kBandTones * estimate.motion * estimate.motion / 60;
  for (float& value : estimate.noise) value += missed;
  return estimate;
}

}  // namespace rcsm::ofdm
