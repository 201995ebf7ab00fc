#pragma once

#include "waveforms/ofdm/modulate.h"
#include "waveforms/ofdm/report.h"
#include "waveforms/ofdm/smooth.h"
#include "ofdm_stages.h"

namespace rcsm::ofdm {
namespace {

using Shape = std::vector<size_t>;

Basis MakeBasis(double width, const Array<float>& columns) {
  const size_t rank = columns.size() / kBandTones;
  Require(rank > 0, "a basis cannot be empty");
  Require(rank % 4 == 0, "a basis's rank must be a multiple of 4");
  Basis basis{width, rank, Samples(kBandTones * rank), Samples(kBandTones * rank), 0, {}};
  for (size_t i = 0; i < basis.analysis.size(); ++i) {
    basis.synthesis[i % rank * kBandTones + i / rank] =
        basis.analysis[i] = {columns.data()[i], columns.data()[i]};
  }
  return basis;
}

Format MakeFormat(size_t points, size_t prefix, size_t taper, const Array<int>& tones,
                  const Array<Complex>& known, const Array<Complex>& pilots,
                  const Array<float>& scrambler, const py::list& bases,
                  const Array<float>& complement, const Array<Complex>& matched_filter) {
  Require(points >= kBandPoints && (points & (points - 1)) == 0, "points must be a power of two");
  Require(taper + 2 <= prefix && prefix <= points / 2, "prefix or taper out of range");
  Format format{};
  format.points = points;
  format.prefix = prefix;
  format.taper = taper;
  format.header_symbols = scrambler.size() / format.data();
  format.tones = Copy(tones, 56 * format.bands());
  for (const int tone : format.tones) format.bins.push_back(tone & (points - 1));
  for (size_t d = 1; d < format.data(); ++d) {
    if (format.tones[d] > format.tones[d - 1] + 1) format.gaps.push_back(d);
  }
  format.known = AsSamples(known, (kReferenceSymbols + 1) * format.data());
  format.pilots = AsSamples(pilots, pilots.shape(0) * format.num_pilots());
  format.scrambler = Copy(scrambler, format.header_symbols * format.data());
  for (const py::handle entry : bases) {
    const auto [width, columns] = entry.cast<std::pair<double, Array<float>>>();
    Basis basis = MakeBasis(width, columns);
    basis.cut = format.bases.empty() ? 0 : (format.bases.back().width - width) / 2;
    basis.ramps[0] = format.Ramp(-basis.cut * format.bands(), kBandTones);
    basis.ramps[1] = format.Ramp(basis.cut * format.bands(), kBandTones);
    format.bases.push_back(std::move(basis));
  }
  format.complement = MakeBasis(0, complement);
  format.matched_filter = AsSamples(matched_filter, 8 * points);
  format.fft = &Fft::OfSize(points);
  format.long_fft = &Fft::OfSize(8 * points);
  return format;
}

Layout MakeLayout(size_t num_tx, size_t num_active, size_t slot_length, size_t training_length,
                  const Array<size_t>& training_starts, const Array<size_t>& row_starts) {
  Require(num_tx > 0 && training_length % num_tx == 0 && training_starts.size() > 1,
          "the training must be two or more blocks of whole rounds");
  return {num_tx,          num_active, slot_length, training_length, Copy(training_starts),
          Copy(row_starts)};
}

Array<Complex> ModulateBurst(const Format& format, const Layout& layout, const Array<Complex>& sync,
                             const Array<Complex>& beam, const Array<uint8_t>& header,
                             const Array<Complex>& slots, float gain, float peak, size_t length) {
  const size_t num_tx = layout.num_tx, vectors = layout.row_starts.size() * layout.slot_length;
  Require(size_t(sync.size()) == num_tx * (format.sync() + format.taper) &&
              size_t(beam.size()) == num_tx * format.used() && header.size() == kHeaderBits &&
              size_t(slots.size()) == format.data() * vectors * num_tx &&
              length >= format.sync() + layout.end() * format.symbol() + format.taper,
          "the burst's parts do not fit its layout");
  Array<Complex> out({num_tx, length});
  Complex* to = out.mutable_data();
  {
    const py::gil_scoped_release release;
    Modulate(format, layout, {sync.data(), beam.data(), header.data(), slots.data()}, gain, peak,
             length, to);
  }
  return out;
}

py::list ListCandidates(const Format& format, const Strided& samples) {
  const Streams streams = AsStreams(samples, 2);
  const size_t block = SearchBlock(format), reach = block + ReachAfter(format);
  py::list found;
  for (size_t begin = ReachBefore(format); begin + reach <= streams.length; begin += block) {
    for (const Candidate& one : Candidates(format, streams, begin, false)) {
      found.append(py::make_tuple(one.position, one.frequency, one.score));
    }
  }
  return found;
}

// The fields of waveform.py's Preamble.
py::list ScanSamples(Scanner& scanner, const Strided& samples, const py::function& span_of) {
  const Streams streams = AsStreams(samples);
  std::vector<Detection> detections;
  {
    const ReleaseIfLong release(streams.antennas * streams.length);
    detections = scanner.Scan(streams, AskPython(span_of));
  }
  py::list found;
  for (auto& [sync, due] : detections) {
    const int64_t start = sync.earliest();
    found.append(py::make_tuple(start, sync.latest(), std::max<int64_t>(start, 0), due,
                                sync.Carrier(), py::bytes(sync.header), std::move(sync),
                                sync.swapped));
  }
  return found;
}

py::object Smooth(const Format& format, const Array<Complex>& responses, float noise) {
  Require(
      responses.ndim() == 3 && responses.size() > 0 && size_t(responses.shape(2)) == format.data(),
      "responses must be (antennas, any, subcarriers)");
  Samples smoothed = Smoothed(format, AsSamples(responses), responses.shape(0), noise);
  return Copied(smoothed, Shape(responses.shape(), responses.shape() + 3));
}

SyncState Retuned(SyncState sync, const Array<double>& offsets) {
  const Doubles changes = Copy(offsets, sync.antennas.size());
  for (size_t n = 0; n < changes.size(); ++n) {
    Require(std::abs(changes[n]) < 1, "an offset is out of range");
    sync.antennas[n].frequency += changes[n];
  }
  return sync;
}

SyncState Unified(SyncState sync) {
  const double common = sync.Frequency();
  for (AntennaSync& antenna : sync.antennas) antenna.frequency = common;
  return sync;
}

// One burst on its way through Estimate, and then what it may be asked about if it fails.
struct Evidence {
  Streams streams;
  int64_t origin;
  SyncState given;
  Shape training;
  BurstEstimate found;
  Report report;
};

py::dict Metadata(const Evidence& evidence, size_t num_tx) {
  const auto& [streams, origin, given, training, found, report] = evidence;
  static const py::handle keys =
      py::make_tuple("sample", "snr_db", "carrier_offset", "clock_offset_ppm", "delay_spread",
                     "antenna_power_db", "antenna_noise_db", "antenna_skew", "subcarrier_snr_db",
                     "channel")
          .release();
  const py::tuple values =
      py::make_tuple(origin + std::llrint(report.start), report.snr_db, found.sync.Carrier(),
                     found.timing.measured ? 1e6 * found.timing.drift : NAN, report.delay_spread,
                     Copied(report.antenna_power_db), Copied(report.antenna_noise_db),
                     Copied(report.antenna_skew), Copied(report.subcarrier_snr_db),
                     Copied(report.channel, {training.back(), streams.antennas, num_tx}));
  py::dict metadata;
  for (size_t i = 0; i < values.size(); ++i) metadata[PyTuple_GET_ITEM(keys.ptr(), i)] = values[i];
  return metadata;
}

// Each burst is its samples, the place of the first in the stream, and its sync state.
py::list EstimateBursts(const Format& format, const Layout& layout,
                        const std::vector<std::tuple<Strided, int64_t, SyncState>>& bursts) {
  const size_t data = format.data(), num_tx = layout.num_tx;
  const size_t antennas = bursts.empty() ? 0 : std::get<SyncState>(bursts[0]).antennas.size();
  const size_t rows = data * layout.row_starts.size(), size = rows * layout.slot_length * antennas;
  auto slots = Scratch<Complex>({bursts.size() * rows, layout.slot_length, antennas});
  Complex* const first = slots.mutable_data();
  std::vector<Evidence> jobs;
  jobs.reserve(bursts.size());
  for (const auto& [samples, origin, sync] : bursts) {
    const Streams streams = AsStreams(samples, 2);
    Require(sync.antennas.size() == antennas && streams.antennas == antennas,
            "the sync state is for other antennas");
    const Shape training{antennas, layout.blocks(), layout.repeats(), num_tx, data};
    jobs.push_back({streams, origin, sync, training, {}, {}});
  }
  {
    const py::gil_scoped_release release;
    for (Evidence& job : jobs) {
      for (AntennaSync& antenna : job.given.antennas) antenna.start -= job.origin;
      job.found =
          Estimate(format, layout, job.streams, job.given, first + (&job - &jobs[0]) * size);
      job.report = Describe(format, layout, job.streams, job.found);
    }
  }
  py::list results;
  for (Evidence& job : jobs) {
    auto kept = std::make_unique<Evidence>(std::move(job));
    const Evidence& evidence = *kept;
    const py::object owner = py::cast(std::move(kept));
    const auto& [streams, origin, given, training, found, report] = evidence;
    results.append(py::make_tuple(
        View(first + results.size() * size, {rows, layout.slot_length, antennas}, slots),
        View(found.channel.data(), {data, found.fit.block_channels, antennas, num_tx}, owner),
        Metadata(evidence, num_tx), report.ordinary, given.CarrierSpread(), report.transmit_skew,
        report.interference_db, found.fit.motion, owner));
  }
  return results;
}

py::dict Details(const Evidence& evidence) {
  const BurstEstimate& found = evidence.found;
  const ChannelEstimate& estimate = found.fit;
  const Shape& shape = evidence.training;
  const size_t pilots = shape[4] / 13, symbols = found.pilots.size() / (shape[0] * pilots);
  py::dict details;
  details["noise_rise"] = found.noise_rise;
  details["training"] = Copied(estimate.training, shape);
  details["fitted"] =
      Copied(estimate.channel, {shape[0], estimate.block_channels, size_t{1}, shape[3], shape[4]});
  details["noise"] = Copied(estimate.noise);
  // The antennas not mixed, each with noise of power 1.
  const Whitener& whitener = found.sync.whitener;
  Rows plain(shape[0], symbols * pilots);
  whitener.Undo(found.pilots.data(), plain.length, plain[0]);
  for (size_t n = 0; n < plain.count; ++n)
    Scale(plain[n], 0, 1 / std::sqrt(whitener.powers()[n]), plain.length, plain[n]);
  details["pilots"] = Copied(plain.values, {shape[0], symbols, pilots}).attr("swapaxes")(0, 1);
  details["profile"] = Copied(found.timing.profile);
  details["phase_step"] = std::sqrt(found.phase_variance);
  return details;
}

void Bind(py::module_ module) {
  py::class_<Format>(module, "Format")
      .def(py::init(&MakeFormat))
      .def("reach", [](const Format& format) {
        return py::make_tuple(ReachBefore(format), SearchBlock(format), ReachAfter(format));
      });
  py::class_<Layout>(module, "Layout").def(py::init(&MakeLayout));
  py::class_<SyncState>(module, "SyncState")
      .def("retuned", &Retuned)
      .def("unified", &Unified)
      .def("frequency", &SyncState::Frequency)
      .def("rewhitened", [](SyncState sync, const Evidence& evidence) {
        Require(evidence.training[0] == sync.antennas.size(), "the evidence is for other antennas");
        sync.whitener = evidence.found.fit.whitener;
        return sync;
      });
  py::class_<Evidence>(module, "Evidence").def("details", &Details);
  module.def("modulate", &ModulateBurst);
  module.def("candidates", &ListCandidates);
  py::class_<Scanner>(module, "Scanner")
      .def(py::init<const Format&>(), py::keep_alive<1, 2>())
      .def_property_readonly("oldest_needed", &Scanner::oldest_needed)
      .def("scan", &ScanSamples);
  module.def("smooth", &Smooth);
  module.def("estimate", &EstimateBursts);
  module.def("timing_and_sync", [](const Evidence& evidence) {
    const Timing& timing = evidence.found.timing;
    return py::make_tuple(timing.drift, Copied(timing.profile), evidence.found.sync);
  });
  BindStages(module);
}

}  // namespace
}  // namespace rcsm::ofdm
