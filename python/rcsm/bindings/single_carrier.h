#pragma once

#include <optional>

#include "fec/convolutional.h"
#include "waveforms/single_carrier/acquire.h"
#include "waveforms/single_carrier/estimate.h"
#include "waveforms/single_carrier/scan.h"
#include "waveforms/single_carrier/shape.h"
#include "arrays.h"

namespace rcsm::single_carrier {
namespace {

constexpr double kLargestPosition = 1e12;

bool HasShape(const py::array& array, std::initializer_list<Size> shape) {
  return std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim());
}

bool InRange(double value) { return std::abs(value) < kLargestPosition; }

Rows AsRows(const Array<Complex>& array) {
  Require(array.ndim() == 2, "a matrix has two axes");
  Rows rows(array.shape(0), array.shape(1));
  std::copy_n(array.data(), array.size(), rows[0]);
  return rows;
}

Times AsTimes(const Array<int64_t>& times) {
  const int64_t *first = times.data(), *end = first + times.size();
  Require(times.ndim() == 1 && std::is_sorted(first, end), "times must not fall");
  Require(first == end || (InRange(*first) && InRange(end[-1])), "time out of range");
  return {first, size_t(times.size())};
}

// From sync.py's SyncState, which must outlive the result.
SyncState AsLock(const py::tuple& from) {
  Require(from.size() == 7 && Strided::check_(from[0]), "a sync begins with complex64 samples");
  SyncState sync{from[1].cast<const Format*>(),
                 AsStreams(py::reinterpret_borrow<Strided>(from[0])),
                 AsSamples(Array<Complex>(from[2])),
                 from[3].cast<double>(),
                 Copy(Array<double>(from[4])),
                 from[5].cast<double>(),
                 from[6].is_none() ? Rows() : AsRows(Array<Complex>(from[6]))};
  const size_t antennas = sync.streams.antennas;
  Require(sync.format && sync.dc.size() == antennas && sync.delays.size() == antennas &&
              (!sync.has_beams() || sync.beams.length == antennas),
          "one dc, delay and weight an antenna");
  Require(std::all_of(sync.delays.begin(), sync.delays.end(), InRange), "delay out of range");
  Require(sync.step > 0 && sync.step < 1e3 && InRange(sync.frequency), "bad step or frequency");
  return sync;
}

void RequireAntennas(const Array<int32_t>& antennas, const Array<Complex>& symbols, Size num_tx) {
  Require(antennas.ndim() == 2 && HasShape(symbols, {antennas.shape(0), antennas.shape(1)}),
          "one antenna a symbol");
  Require(num_tx > 0 && std::all_of(antennas.data(), antennas.data() + antennas.size(),
                                    [&](int32_t one) { return 0 <= one && one < num_tx; }),
          "antennas must be in range");
}

Format MakeFormat(uint8_t samples_per_symbol, const Array<float>& bank, const Array<Complex>& words,
                  const Array<uint8_t>& scrambler, uint16_t half_stride, uint16_t max_skew,
                  const Array<float>& pulse_slopes, const Array<Complex>& tracking_word) {
  Require(scrambler.size() > 0 && scrambler.size() % 8 == 0, "the header is whole bytes");
  const size_t header_symbols = scrambler.size() + fec::kTailBits;
  Require(bank.ndim() == 2 && bank.shape(0) > 1 && bank.shape(1) > 1, "bad filters");
  Require(words.ndim() == 2 && words.shape(0) == 2 && words.size() > 0, "there are two sync words");
  Require(words.shape(1) + header_symbols + 2 < half_stride, "the halves need guards");
  Require(samples_per_symbol > 0 && pulse_slopes.size() % 2 == 1 && tracking_word.size() > 0,
          "bad step, slopes or tracking word");
  return {samples_per_symbol, size_t(bank.shape(0) - 1), size_t(bank.shape(1)),   Copy(bank),
          AsRows(words),      Copy(scrambler),           header_symbols,          half_stride,
          max_skew,           Copy(pulse_slopes),        AsSamples(tracking_word)};
}

size_t BindCopyFinite(const std::vector<Array<Complex>>& sources, Strided target) {
  const Streams rows = AsStreams(target);
  Require(sources.size() == rows.antennas, "one source an antenna");
  for (const auto& source : sources) Require(size_t(source.size()) >= rows.length, "short source");
  Complex* out = target.mutable_data();
  const ReleaseIfLong release(rows.antennas * rows.length / 16);
  size_t replaced = 0;
  for (size_t a = 0; a < rows.antennas; ++a) {
    replaced += CopyFinite(sources[a].data(), rows.length, out + a * rows.stride);
  }
  return replaced;
}

Array<Complex> BindResample(const py::tuple& from, const Array<int64_t>& times) {
  const SyncState sync = AsLock(from);
  return Copied(Resampler(sync).Read(AsTimes(times)));
}

Array<Complex> BindCorrelate(const Array<Complex>& rows, const Array<int64_t>& offsets,
                             const Array<Complex>& symbols, uint32_t lags) {
  const Times at = AsTimes(offsets);
  Require(rows.ndim() == 2 && symbols.size() == offsets.size() && at.count > 0, "bad shapes");
  Require(at.at[0] >= 0 && at.at[at.count - 1] + lags <= rows.shape(1), "beyond the samples");
  Rows sums = Rows::Zeros(rows.shape(0), lags);
  for (size_t a = 0; a < sums.count; ++a) {
    const Complex* row = rows.data() + a * rows.shape(1);
    for (size_t t = 0; t < at.count; ++t) {
      AddScaled(row + at.at[t], std::conj(symbols.data()[t]), lags, sums[a]);
    }
  }
  return Copied(sums);
}

// The fields of a sync that these kernels change, then those of the fit.
py::object ToObject(const SyncState& sync, const std::optional<Preamble>& found) {
  if (!found) return py::none();
  const auto& [fit, packed, swapped] = *found;
  return py::make_tuple(Copied(sync.dc), sync.frequency, Copied(sync.delays), Copied(fit.channel),
                        Copied(fit.noise), fit.timing_weight, fit.frequency_variance,
                        py::bytes(packed), swapped);
}

Scanner MakeScanner(const Format& format, uint16_t antennas, uint16_t before, uint16_t after,
                    uint16_t block, const Array<float>& taps, const Array<float>& signs,
                    float threshold) {
  const size_t step = format.samples_per_symbol;
  Require(antennas > 0 && block > step && taps.size() % 2 == 1 && signs.size() > 0, "bad pattern");
  return {format, {step, block, Copy(taps), Copy(signs), threshold}, antennas, before, after};
}

py::list BindScan(Scanner& scanner, const Strided& samples, int64_t first, int64_t end,
                  const py::function& span_of) {
  const Streams streams = AsStreams(samples);
  Require(InRange(first / 1e6) && scanner.Accepts(streams.antennas, first), "samples are missing");
  std::vector<Detection> detections;
  {
    const ReleaseIfLong release(streams.antennas * streams.length);
    detections = scanner.Scan(streams, first, end, AskPython(span_of));
  }
  py::list found;
  for (const Detection& one : detections) {
    found.append(py::make_tuple(one.position, ToObject(one.sync, one.preamble)));
  }
  return found;
}

py::object BindReadHeader(const py::tuple& from, bool acquire) {
  SyncState sync = AsLock(from);
  if (acquire && !Acquire(sync)) return py::none();
  return ToObject(sync, ReadHeader(sync));
}

py::object BindRefine(const py::tuple& from, const Array<Complex>& header) {
  SyncState sync = AsLock(from);
  Require(size_t(header.size()) == sync.format->header_symbols, "the header has another size");
  return ToObject(sync, Preamble{RefineOnHeader(sync, header.data()), "", false});
}

// One burst on its way through Measure.
struct Job {
  SyncState sync;
  PreambleFit preamble;
  Array<Complex> vectors;
  ChannelEstimate found;
};

// From preamble.py's PreambleFit.
Job AsJob(const py::tuple& fit, size_t vectors) {
  Require(fit.size() == 7, "a fit has seven fields");
  SyncState sync = AsLock(fit[0]);
  PreambleFit preamble{AsRows(Array<Complex>(fit[1])), Copy(Array<double>(fit[2])),
                       fit[3].cast<double>(), fit[4].cast<double>()};
  const size_t antennas = sync.streams.antennas;
  const size_t rows = sync.has_beams() ? sync.beams.count : antennas;
  Require(preamble.channel.count == rows && preamble.channel.length == 2 &&
              preamble.noise.size() == rows && preamble.timing_weight > 0,
          "bad channel, noise or weight");
  return {std::move(sync), std::move(preamble), Array<Complex>({vectors, antennas}), {}};
}

py::list BindMeasure(const std::vector<py::tuple>& fits, const Array<int64_t>& starts,
                     const Array<int64_t>& data_times, const Array<int64_t>& times,
                     const Array<int32_t>& antennas, const Array<Complex>& symbols, Size num_tx,
                     const Doubles& phase_noises) {
  RequireAntennas(antennas, symbols, num_tx);
  Require(antennas.shape(0) == times.size() && times.size() > 0, "one time a row of symbols");
  Require(starts.size() > 1 && !phase_noises.empty(), "too little to track");
  const Training training{antennas.data(), symbols.data(), size_t(times.size()),
                          size_t(antennas.shape(1)), size_t(num_tx)};
  const BurstPlan plan{AsTimes(starts), AsTimes(times), AsTimes(data_times), training};
  std::vector<Job> jobs;
  size_t values = 0;
  for (const py::tuple& fit : fits) {
    values += jobs.emplace_back(AsJob(fit, plan.data_times.count)).vectors.size();
  }
  {
    const ReleaseIfLong release(values);
    for (Job& job : jobs) {
      job.found = Estimate(job.sync, job.preamble, plan, phase_noises, job.vectors.mutable_data());
    }
  }
  py::list results;
  for (const Job& job : jobs) {
    const ChannelEstimate& m = job.found;
    results.append(
        py::make_tuple(job.vectors, Copied(m.scaled_channel), Copied(m.gains), Copied(m.channel),
                       m.variance, Copied(m.residual), Copied(m.noise), Copied(m.guard_noise),
                       m.misaligned, m.weakest_transmitter, m.snr_db, m.carrier_offset, m.drift,
                       m.drift_error, Copied(m.power_db), Copied(m.noise_db), Copied(m.skew)));
  }
  return results;
}

Array<Complex> BindShape(const Array<int32_t>& rows, const Array<Complex>& symbols, Size num_rows,
                         const Array<float>& taps, uint8_t step) {
  RequireAntennas(rows, symbols, num_rows);
  Array<Complex> samples({num_rows, rows.shape(0) * step});
  const Floats pulse = Copy(taps);
  Complex* out = samples.mutable_data();
  const size_t count = rows.shape(0), chains = rows.shape(1);
  Require(step > 0, "a symbol has at least one sample");
  {
    const ReleaseIfLong release(num_rows * count);
    Shape(rows.data(), symbols.data(), count, chains, pulse, step, num_rows, out);
  }
  return samples;
}

void Bind(py::module_ module) {
  py::class_<Format>(module, "Format").def(py::init(&MakeFormat));
  py::class_<Scanner>(module, "Scanner")
      .def(py::init(&MakeScanner))
      .def_property_readonly("searched", &Scanner::searched)
      .def("scan", &BindScan);
  module.def("copy_finite", &BindCopyFinite, py::arg(), py::arg().noconvert());
  module.def("resample", &BindResample);
  module.def("correlate", &BindCorrelate);
  module.def("read_header", &BindReadHeader);
  module.def("refine", &BindRefine);
  module.def("measure", &BindMeasure);
  module.def("shape", &BindShape);
}

}  // namespace
}  // namespace rcsm::single_carrier
