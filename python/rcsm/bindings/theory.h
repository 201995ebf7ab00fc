#pragma once

#include "common.h"
#include "theory/network.h"
#include "theory/statistics.h"

namespace rcsm::theory {
namespace {

// For `size` statistics.
Network AsNetwork(const Array<float>& terms, const Array<float>& weights, size_t size) {
  Require(terms.ndim() == 3 && terms.shape(2) == 3, "terms has the wrong shape");
  const size_t schemes = terms.shape(0), inputs = terms.shape(1);
  const Network network{schemes, inputs, reinterpret_cast<const Network::Term*>(terms.data()),
                        weights.data()};
  Require(
      inputs <= Network::kMaxInputs && static_cast<size_t>(weights.size()) == network.num_weights(),
      "weights do not match");
  const float end = size;
  Require(std::all_of(network.terms, network.terms + schemes * inputs,
                      [end](const auto& term) { return term.place >= 0 && term.place < end; }),
          "a term has no statistic");
  return network;
}

Array<float> BindNetwork(const Array<float>& statistics, const Array<float>& terms,
                         const Array<float>& weights) {
  Require(statistics.ndim() == 3, "statistics has the wrong shape");
  const size_t count = statistics.shape(0), size = statistics.shape(1) * statistics.shape(2);
  const Network network = AsNetwork(terms, weights, size);
  const size_t schemes = network.schemes;
  Array<float> odds({count, schemes});
  for (size_t n = 0; n < count; ++n) {
    Evaluate(network, statistics.data() + n * size, odds.mutable_data() + n * schemes);
  }
  return odds;
}

size_t BindCheapest(const Array<float>& modes, const Array<float>& odds) {
  Require(odds.size() > 0, "there are no schemes");
  const auto* costs = reinterpret_cast<const ModeCost*>(modes.data());
  return Cheapest(costs, modes.size() / 3, odds.data(), odds.size());
}

struct SetSamples {
  std::vector<SetSample> samples;

  void Add(const Array<int32_t>& sets, size_t num_tx, float power) {
    Require(sets.ndim() == 2 && sets.size() > 0, "sets must be (count, K)");
    SetSample sample{{}, num_tx, power};
    for (py::ssize_t row = 0; row < sets.shape(0); ++row) {
      const auto& set = sample.sets.emplace_back(sets.data(row), sets.data(row) + sets.shape(1));
      for (size_t k = 0; k < set.size(); ++k) {
        Require(set[k] < num_tx && (k == 0 || set[k - 1] < set[k]), "a set must ascend");
      }
    }
    samples.push_back(std::move(sample));
  }

  using Channels = Array<std::complex<float>>;

  StatisticsJob Job(const Channels& h, const float* gains, size_t num_gains, float* out) const {
    Require(h.ndim() == 3 && h.size() > 0, "h must be (channels, N, L)");
    const size_t channels = h.shape(0), num_rx = h.shape(1), num_tx = h.shape(2);
    for (const SetSample& sample : samples) Require(sample.num_tx <= num_tx, "h is too narrow");
    return {h.data(), channels, num_rx, num_tx, gains, num_gains, out};
  }

  Array<float> Statistics(const Channels& h, const Array<float>& gains) const {
    Array<float> out({size_t(gains.size()), samples.size(), kStatistics});
    ChannelStatistics(samples, Job(h, gains.data(), gains.size(), out.mutable_data()));
    return out;
  }

  // The network on the statistics of each packet's channels, with its row of `gains`.
  Array<float> LogOdds(const std::vector<Channels>& packets, const Array<float>& gains,
                       const Array<float>& terms, const Array<float>& weights) const {
    Require(gains.ndim() == 2 && size_t(gains.shape(0)) == packets.size(),
            "one row of gains a packet");
    const size_t num_gains = gains.shape(1), size = samples.size() * kStatistics;
    const Network network = AsNetwork(terms, weights, size);
    std::vector<float> statistics(num_gains * size);
    std::vector<StatisticsJob> jobs;
    size_t values = 0;
    for (const Channels& h : packets) {
      jobs.push_back(Job(h, gains.data() + jobs.size() * num_gains, num_gains, statistics.data()));
      values += h.size();
    }
    Array<float> odds({packets.size(), num_gains, network.schemes});
    float* out = odds.mutable_data();
    const ReleaseIfLong release(values);
    for (const StatisticsJob& job : jobs) {
      ChannelStatistics(samples, job);
      for (size_t gain = 0; gain < num_gains; ++gain, out += network.schemes) {
        Evaluate(network, &statistics[gain * size], out);
      }
    }
    return odds;
  }
};

void Bind(py::module_ module) {
  module.def("network", &BindNetwork);
  module.def("cheapest", &BindCheapest);
  py::class_<SetSamples>(module, "SetSamples", py::module_local())
      .def(py::init())
      .def("add", &SetSamples::Add)
      .def("statistics", &SetSamples::Statistics)
      .def("log_odds", &SetSamples::LogOdds);
}

}  // namespace
}  // namespace rcsm::theory
