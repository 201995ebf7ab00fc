#pragma once

#include <optional>

#include "arrays.h"
#include "modem/detect.h"
#include "modem/modulate.h"

namespace rcsm::modem {
namespace {

template <class T>
Size Rows(const Array<T>& array, size_t columns) {
  Require(array.ndim() == 2 && array.shape(1) == Size(columns), "wrong shape");
  return array.shape(0);
}

// Ascending and within range, so that the kernels may index by them.
bool AreSets(const Scheme& scheme, const Array<int32_t>& active) {
  const Size slots = Rows(active, scheme.num_active);
  const int32_t* antenna = active.data();
  bool holds = true;
  for (Size slot = 0; slot < slots; ++slot) {
    for (int k = 0, before = -1; k < scheme.num_active; ++k, before = *antenna++) {
      holds &= before < *antenna && *antenna < scheme.num_tx;
    }
  }
  return holds;
}

Array<int32_t> Unrank(const Scheme& scheme, const Array<uint64_t>& ranks) {
  Array<int32_t> active({ranks.size(), Size(scheme.num_active)});
  int32_t* set = active.mutable_data();
  for (Size i = 0, count = ranks.size(); i < count; ++i, set += scheme.num_active) {
    Require(ranks.data()[i] < scheme.codebook.size(), "rank out of range");
    scheme.codebook.Unrank(ranks.data()[i], set);
  }
  return active;
}

Array<uint64_t> Rank(const Scheme& scheme, const Array<int32_t>& active) {
  Require(AreSets(scheme, active), "not sets");
  Array<uint64_t> ranks(active.shape(0));
  uint64_t* rank = ranks.mutable_data();
  for (Size i = 0, count = ranks.size(); i < count; ++i) {
    rank[i] = scheme.codebook.Rank(active.data() + i * scheme.num_active);
  }
  return ranks;
}

Array<bool> Contains(const Scheme& scheme, const Array<int32_t>& active) {
  Array<bool> members(Rows(active, scheme.num_active));
  bool* member = members.mutable_data();
  for (Size i = 0, count = members.size(); i < count; ++i) {
    member[i] = scheme.codebook.Contains(active.data() + i * scheme.num_active);
  }
  return members;
}

// The scores must be finite, and so must their sums.
Array<int32_t> BestSets(const Scheme& scheme, const Array<double>& scores) {
  const Size slots = Rows(scores, scheme.num_tx);
  Array<int32_t> active({slots, Size(scheme.num_active)});
  int32_t* sets = active.mutable_data();
  {
    const py::gil_scoped_release release;
    for (Size i = 0; i < slots; ++i) {
      scheme.codebook.BestMember(scores.data() + i * scheme.num_tx, sets + i * scheme.num_active);
    }
  }
  return active;
}

Array<Sample> ModulateBits(const Scheme& scheme, const Array<uint8_t>& bits) {
  const Size slots = Rows(bits, scheme.bits_per_slot());
  Array<Sample> x({slots, Size(scheme.slot_length), Size(scheme.num_tx)});
  Sample* out = x.mutable_data();
  {
    std::optional<py::gil_scoped_release> release;
    if (x.size() > 4096) release.emplace();
    Modulate(scheme, slots, bits.data(), out);
  }
  return x;
}

Array<Sample> ModulateGivenSets(const Scheme& scheme, const Array<int32_t>& active,
                                const Array<uint8_t>& symbol_bits) {
  const Size slots = Rows(symbol_bits, scheme.symbol_bits());
  Require(AreSets(scheme, active) && active.shape(0) == slots, "not one set for each slot");
  Array<Sample> x({slots, Size(scheme.slot_length), Size(scheme.num_tx)});
  Sample* out = x.mutable_data();
  {
    const py::gil_scoped_release release;
    ModulateSets(scheme, slots, active.data(), symbol_bits.data(), out);
  }
  return x;
}

Batch ReadBatch(const Scheme& scheme, const Array<Sample>& y, const Array<Sample>& h,
                const Array<double>& noise_var, Size slots_per_channel) {
  Require(y.ndim() == 3 && y.shape(1) == scheme.slot_length && y.shape(2) > 0, "wrong shape of y");
  Require(h.ndim() == 3 && h.shape(1) == y.shape(2) && h.shape(2) == scheme.num_tx,
          "wrong shape of h");
  const Size slots = y.shape(0);
  Require(slots_per_channel > 0 && h.shape(0) * slots_per_channel >= slots, "too few channels");
  Require(noise_var.size() == 1 || noise_var.size() == slots, "wrong shape of noise_var");
  return {size_t(slots), int(y.shape(2)),  size_t(slots_per_channel), y.data(),
          h.data(),      noise_var.data(), noise_var.size() != 1};
}

// Makes an output, files it under `name`, and returns its memory. A receiver drops a `passing` one
// at once.
template <class T>
T* Output(py::dict& outputs, const char* name, const std::vector<Size>& shape,
          bool passing = false) {
  Array<T> array = passing ? Scratch<T>(shape) : Array<T>(shape);
  outputs[name] = array;
  return array.mutable_data();
}

Plan MakePlan(std::string kernel, std::map<std::string, double> options,
              const std::string& equalizer, size_t threads) {
  Require(threads > 0, "no threads");
  return {std::move(kernel), std::move(options),
          equalizer == "ml"      ? Equalizer::kExactMl
          : equalizer == "lmmse" ? Equalizer::kLmmse
          : equalizer == "zf"    ? Equalizer::kZeroForcing
                                 : Equalizer::kBoundedMl,
          threads};
}

// Copies in the sets and the activity that a Python function has decided on.
void TakeGiven(const Job& job, const py::tuple& given) {
  const auto active = given[0].cast<Array<int32_t>>();
  const auto activity = given[1].cast<Array<float>>();
  const Size slots = job.batch.slots;
  Require(AreSets(job.scheme, active) && active.shape(0) == slots, "not one set for each slot");
  Require(Rows(activity, job.scheme.num_tx) == slots, "wrong shape of activity");
  std::copy_n(active.data(), active.size(), job.results.active);
  std::copy_n(activity.data(), activity.size(), job.results.activity);
}

// Taking the GIL back can mean a wait for another thread, which a short packet is not worth.
bool IsShort(const Job& job) {
  const Scheme& scheme = job.scheme;
  return scheme.num_tx <= 4 && scheme.num_active <= 2 && scheme.points.size() <= 64 &&
         job.batch.slots * scheme.slot_length * job.batch.num_rx <= 2048;
}

// `wanted` is "sets", "history", "bits", "llrs", "llrs alone" or "own llrs".
py::dict DetectBatch(const Scheme& scheme, const Plan& plan, const Array<Sample>& y,
                     const Array<Sample>& h, const Array<double>& noise_var, Size slots_per_channel,
                     const py::object& given, const std::string& wanted, const py::object& poll,
                     const std::optional<Array<float>>& priors) {
  const bool history = wanted == "history", hard = !history && wanted != "sets";
  Job job{
      scheme, plan,   wanted == "own llrs", ReadBatch(scheme, y, h, noise_var, slots_per_channel),
      {},     nullptr};
  const Size slots = job.batch.slots, bits = scheme.bits_per_slot();
  py::dict outputs;
  Results& results = job.results;
  results.active = Output<int32_t>(outputs, "active", {slots, scheme.num_active});
  results.activity = Output<float>(outputs, "activity", {slots, scheme.num_tx});
  results.valid = Output<bool>(outputs, "valid", {slots});
  if (history) {
    results.history =
        Output<float>(outputs, "history", {Size(job.Option("iterations")), slots, scheme.num_tx});
  }
  if (hard) {
    const Size rows = wanted == "llrs alone" ? 0 : slots;
    results.bits = Output<uint8_t>(outputs, "bits", {rows, bits});
    results.symbols =
        Output<Sample>(outputs, "symbols", {rows, scheme.slot_length, scheme.num_active});
    if (!rows) results.bits = nullptr, results.symbols = nullptr;
  }
  if (hard && wanted != "bits") {
    results.llrs = Output<float>(outputs, "llrs", {slots, bits}, wanted == "llrs alone");
  }
  if (priors) {
    Require(Rows(*priors, bits) == slots && results.llrs, "not one row of priors for each slot");
    job.batch.priors = priors->data();
  }
  if (plan.kernel == "given") TakeGiven(job, given);
  {
    std::optional<py::gil_scoped_release> release;
    if (!IsShort(job)) release.emplace();
    Detect(job, [&poll] {
      const py::gil_scoped_acquire acquire;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      poll();
    });
  }
  return outputs;
}

void Bind(py::module_ module) {
  py::class_<Plan>(module, "Plan", py::module_local()).def(py::init(&MakePlan));
  py::class_<Scheme>(module, "Modem", py::module_local())
      .def(py::init<int, int, int, std::vector<std::complex<double>>, std::vector<int32_t>, bool>())
      .def("are_sets", &AreSets)
      .def("contains", &Contains)
      .def("best_sets", &BestSets)
      .def("rank", &Rank)
      .def("unrank", &Unrank)
      .def("modulate", &ModulateBits)
      .def("modulate_sets", &ModulateGivenSets)
      .def("detect", &DetectBatch);
  module.def("measure_multiply_add_peak", &MeasureMultiplyAddPeak,
             py::call_guard<py::gil_scoped_release>());
}

}  // namespace
}  // namespace rcsm::modem
