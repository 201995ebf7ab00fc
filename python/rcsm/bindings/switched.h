#pragma once

#include "dsp/matrices.h"
#include "waveforms/switched/estimate.h"
#include "waveforms/switched/read.h"
#include "waveforms/switched/scan.h"
#include "arrays.h"

namespace rcsm::switched {
namespace {

bool IsPosition(double value) { return std::abs(value) < 1e15; }

// The values of an array that the caller keeps alive, and so of one that needs no conversion.
template <class T>
const T* Borrow(py::handle array, size_t size) {
  Require(Array<T>::check_(array), "an array has the wrong type or order");
  const auto values = py::reinterpret_borrow<Array<T>>(array);
  Require(size_t(values.size()) == size, "an array has the wrong size");
  return values.data();
}

// From pulses.py's `tables`.
Pulses AsPulses(py::handle from) {
  const auto tables = from.cast<py::tuple>();
  const size_t length = tables[0].cast<uint16_t>(), step = tables[1].cast<uint8_t>();
  Require(length > 0 && step > 0, "a slot has symbols and samples");
  return {length, step, Borrow<Complex>(tables[2], (length + 1) * step * length),
          Borrow<Complex>(tables[3], length * length)};
}

SyncState AsSync(const py::tuple& from, size_t antennas) {
  const SyncState sync{from[0].cast<double>(), Copy(Array<double>(from[1]), antennas),
                       from[2].cast<double>()};
  Require(std::all_of(sync.delays.begin(), sync.delays.end(), IsPosition), "delay out of range");
  Require(IsPosition(sync.frequency) && std::abs(sync.clock) < 1, "bad frequency or clock");
  return sync;
}

Array<Complex> Transposed(const Rows& rows) {
  auto array = Scratch<Complex>({rows.length, rows.count});
  dsp::Transpose(rows[0], rows.count, rows.length, array.mutable_data(), rows.count);
  return array;
}

py::tuple ToTuple(const SyncState& sync) {
  return py::make_tuple(sync.frequency, Copied(sync.delays), sync.clock);
}

// From layout.py's `plan`.
Plan AsPlan(const py::tuple& from) {
  const auto size = [&](size_t place) -> size_t { return from[place].cast<uint32_t>(); };
  Plan plan{};
  plan.num_tx = size(0), plan.chains = size(1), plan.groups = size(2);
  plan.preamble = AsPulses(from[3]), plan.training = AsPulses(from[4]);
  plan.data = AsPulses(from[5]);
  plan.preamble_slots = size(6), plan.known_slots = size(7);
  plan.pilots = size(8), plan.data_slots = size(9);
  const size_t slots = plan.known_slots, chains = plan.chains;
  plan.known_starts = Borrow<int64_t>(from[10], slots);
  plan.known_antennas = Borrow<int32_t>(from[11], slots * chains);
  plan.preamble_weights = Borrow<Complex>(from[12], plan.preamble_slots * chains);
  plan.training_symbols = Borrow<Complex>(from[13], chains * plan.training.length);
  plan.run_ends = Borrow<int64_t>(from[14], plan.pilots);
  plan.words = Borrow<float>(from[15], 2 * kSlots * kSyncSymbols);
  plan.scrambler = Borrow<uint8_t>(from[16], kHeaderBits);
  plan.duty = Borrow<double>(from[17], plan.num_tx);
  Require(plan.preamble_slots <= 2 * kSlots, "the preamble is too long");
  Require(chains > 0 && plan.groups > 0 && plan.preamble.length == kSlotSymbols &&
              plan.preamble_slots > 0 && plan.pilots > 0 &&
              plan.preamble_slots + plan.pilots <= slots && plan.known_symbols() > plan.num_tx + 1,
          "the counts of slots do not fit");
  Require(std::all_of(plan.known_starts, plan.known_starts + slots, IsPosition), "bad time");
  Require(std::all_of(plan.known_antennas, plan.known_antennas + slots * chains,
                      [&](int32_t antenna) { return size_t(antenna) < plan.num_tx; }),
          "antennas must be in range");
  Require(std::is_sorted(plan.run_ends, plan.run_ends + plan.pilots) && plan.run_ends[0] >= 0 &&
              size_t(plan.run_ends[plan.pilots - 1]) == plan.data_slots,
          "the runs must cover the data");
  return plan;
}

Array<Complex> BindRead(const Strided& samples, const py::tuple& sync, const py::tuple& pulses,
                        int32_t start, uint16_t count) {
  const Streams streams = AsStreams(samples);
  return Transposed(
      Reader(streams).Read(AsSync(sync, streams.antennas), AsPulses(pulses), start, count));
}

// Each burst is its samples, its sync state and its header.
py::list BindEstimate(const py::tuple& layout,
                      const std::vector<std::tuple<Strided, py::tuple, std::string>>& bursts) {
  const Plan plan = AsPlan(layout);
  std::vector<Streams> streams;
  std::vector<Estimate> estimates(bursts.size());
  for (const auto& [samples, sync, header] : bursts) {
    Require(header.size() == kHeaderBits / 8, "the header has the wrong size");
    streams.push_back(AsStreams(samples));
    estimates[streams.size() - 1].sync = AsSync(sync, streams.back().antennas);
  }
  {
    const py::gil_scoped_release release;
    for (size_t i = 0; i < bursts.size(); ++i) {
      const auto* header = reinterpret_cast<const uint8_t*>(std::get<2>(bursts[i]).data());
      estimates[i] = EstimateBurst(plan, streams[i], estimates[i].sync, header);
    }
  }
  py::list found;
  for (const Estimate& one : estimates) {
    const py::tuple levels =
        py::make_tuple(one.snr, Copied(one.power_db), Copied(one.noise_db), Copied(one.skew));
    found.append(py::make_tuple(ToTuple(one.sync), Transposed(one.y), Copied(one.h),
                                Transposed(one.known), Copied(one.channel), Copied(one.colouring),
                                levels, one.ordinary));
  }
  return found;
}

Scanner MakeScanner(const py::tuple& pulses, const Array<float>& words,
                    const Array<uint8_t>& scrambler, const Array<float>& taps, uint16_t max_skew,
                    uint16_t antennas, uint16_t block, float threshold) {
  const PreambleFormat format{AsPulses(pulses), Copy(words, 2 * kSlots * kSyncSymbols),
                              Copy(scrambler, kHeaderBits), Copy(taps), max_skew};
  Require(format.pulses.length == kSlotSymbols && taps.size() % 2 == 1, "bad pulses or taps");
  Require(antennas > 0 && block > 0 && max_skew >= format.pulses.samples_per_symbol, "bad sizes");
  return {format, antennas, block, threshold};
}

py::list BindScan(Scanner& scanner, const Strided& samples, int64_t end,
                  const py::function& span_of) {
  const Streams streams = AsStreams(samples);
  Require(streams.antennas == scanner.antennas(), "a row for each antenna");
  std::vector<Detection> detections;
  {
    const ReleaseIfLong release(streams.antennas * streams.length);
    detections = scanner.Scan(streams, end, AskPython(span_of));
  }
  py::list found;
  for (const auto& [due, one] : detections) {
    found.append(
        py::make_tuple(due, ToTuple(one.sync), py::bytes(one.header), one.swapped, one.evidence));
  }
  return found;
}

void Bind(py::module_ module) {
  module.def("read", &BindRead);
  module.def("estimate", &BindEstimate);
  py::class_<Scanner>(module, "Scanner")
      .def(py::init(&MakeScanner), py::keep_alive<1, 2>())
      .def_property_readonly("oldest_needed", &Scanner::oldest_needed)
      .def_property_readonly("lookahead", &Scanner::lookahead)
      .def("scan", &BindScan);
}

}  // namespace
}  // namespace rcsm::switched
