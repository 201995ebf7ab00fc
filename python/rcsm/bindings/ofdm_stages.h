// The OFDM receiver's stages one by one, so that tests can compare each with its reference.
#pragma once

#include "waveforms/ofdm/header.h"
#include "waveforms/ofdm/phase.h"
#include "arrays.h"

namespace rcsm::ofdm {
namespace {

using AntennaFields = std::tuple<int64_t, double, Complex, float>;

// The state that the header's reading gives, from each antenna's start, frequency, DC and gain.
SyncState AfterHeader(const Format& format, const Strided& samples,
                      const std::vector<AntennaFields>& antennas) {
  SyncState sync{};
  for (auto [start, frequency, dc, gain] : antennas) {
    sync.antennas.push_back({start, frequency, dc, gain});
  }
  Require(antennas.size() == AsStreams(samples).antennas, "one entry an antenna");
  ReadHeader(format, AsStreams(samples), sync);
  return sync;
}

py::object Matrix(const Whitener& whitener) {
  const size_t size = whitener.powers().size();
  Samples identity = Zeros(size * size);
  for (size_t i = 0; i < size; ++i) identity[i * size + i] = 1;
  return Copied(whitener.Apply(identity), {size, size});
}

py::tuple Fields(const SyncState& sync) {
  std::vector<AntennaFields> antennas;
  for (auto [start, frequency, dc, gain] : sync.antennas) {
    antennas.emplace_back(start, frequency, dc, gain);
  }
  return py::make_tuple(antennas, Matrix(sync.whitener), py::bytes(sync.header));
}

void BindStages(py::module_ module) {
  module.def("read_header", &AfterHeader);
  module.def("sync_fields", &Fields);
  module.def("fft", [](const Array<Complex>& rows, bool backward) {
    Require(rows.ndim() == 2, "each row is transformed");
    Samples values = AsSamples(rows);
    const Fft& fft = Fft::OfSize(rows.shape(1));
    (fft.*(backward ? &Fft::Backward : &Fft::Forward))(values.data(), values.data(), rows.shape(0));
    return Copied(values, {rows.shape(0), rows.shape(1)});
  });
  module.def("whitening_matrix", [](const Array<Complex>& noise, float least, bool always) {
    Require(noise.ndim() == 2 && noise.size() > 0, "noise must have a row for each antenna");
    return Matrix(Whitener(noise.data(), noise.shape(0), noise.shape(1), least, always));
  });
  module.def("track_phase", [](const Array<Complex>& pilots) {
    Require(pilots.ndim() == 2 && pilots.shape(0) > 1, "pilots must have a row for each symbol");
    auto [phases, variance] = TrackPhase(AsSamples(pilots), pilots.shape(1));
    return py::make_tuple(Copied(phases), variance);
  });
}

}  // namespace
}  // namespace rcsm::ofdm
