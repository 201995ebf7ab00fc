#pragma once

#include "common.h"
#include "modem/matrices/search.h"

namespace rcsm::matrices {
namespace {

using modem::MatrixTable;
using Values = Array<std::complex<float>>;

MatrixTable MakeTable(const Values& matrices) {
  Require(matrices.ndim() == 3 && matrices.size() > 0, "wrong shape of matrices");
  const int bits = __builtin_ctzll(matrices.shape(0));
  Require(bits >= 1 && bits <= 16 && matrices.shape(0) == 1 << bits, "wrong number of matrices");
  const int length = matrices.shape(1), tx = matrices.shape(2);
  auto values = Copy(matrices);
  const py::gil_scoped_release release;
  return MatrixTable(bits, length, tx, std::move(values));
}

// Returns the labels, which slots are valid, and with `soft` the LLRs and the log sums.
py::tuple Search(const MatrixTable& table, const Values& y, const Values& h,
                 const Array<double>& noise_var, Size slots_per_channel, bool soft,
                 const std::optional<Array<float>>& priors, size_t threads,
                 const py::object& poll) {
  Require(y.ndim() == 3 && y.shape(1) == table.slot_length && y.shape(2) > 0, "wrong shape of y");
  Require(h.ndim() == 3 && h.shape(1) == y.shape(2) && h.shape(2) == table.num_tx,
          "wrong shape of h");
  const Size slots = y.shape(0), rows = soft ? slots : 0;
  Require(slots_per_channel > 0 && h.shape(0) * slots_per_channel >= slots, "too few channels");
  Require(noise_var.size() == 1 || noise_var.size() == slots, "wrong shape of noise_var");
  Require(!priors || priors->size() == rows * table.bits, "wrong shape of priors");
  Array<int32_t> labels(slots);
  Array<bool> valid(slots);
  Array<float> llrs({rows, Size(table.bits)}), log_sums(rows);
  modem::Batch batch{};
  batch.slots = slots, batch.num_rx = y.shape(2), batch.slots_per_channel = slots_per_channel;
  batch.y = y.data(), batch.h = h.data();
  batch.noise_var = noise_var.data(), batch.noise_per_slot = noise_var.size() != 1;
  const modem::MatrixSearch job{table,
                                batch,
                                priors ? priors->data() : nullptr,
                                labels.mutable_data(),
                                valid.mutable_data(),
                                soft ? llrs.mutable_data() : nullptr,
                                soft ? log_sums.mutable_data() : nullptr};
  {
    const py::gil_scoped_release release;
    modem::Search(job, threads, [&poll] {
      const py::gil_scoped_acquire acquire;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      poll();
    });
  }
  return py::make_tuple(labels, valid, llrs, log_sums);
}

void Bind(py::module_ module) {
  py::class_<MatrixTable>(module, "Table", py::module_local())
      .def(py::init(&MakeTable))
      .def("search", &Search);
}

}  // namespace
}  // namespace rcsm::matrices
