// The extension, with a submodule for each area. All the bindings are compiled as this one file,
// since pybind11 itself takes longer to compile than any of them.
#include "channel.h"
#include "fec.h"
#include "impulses.h"
#include "matrices.h"
#include "messages.h"
#include "modem.h"
#include "ofdm.h"
#include "single_carrier.h"
#include "switched.h"
#include "theory.h"
#include "simd/instruction_sets.h"

PYBIND11_MODULE(_kernels, module) {
  if (rcsm::InstructionSets().empty()) {
    throw py::import_error(
        "gr-rcsm was built for another processor's instruction set; run scripts/run on this "
        "machine, or install gr-rcsm, which builds for all of them");
  }
  module.def("instruction_sets", &rcsm::InstructionSets);
  module.def("instruction_set", &rcsm::InstructionSet);
  module.def("use_instruction_set", &rcsm::UseInstructionSet);
  rcsm::channel::Bind(module.def_submodule("channel"));
  rcsm::fec::Bind(module.def_submodule("fec"));
  rcsm::impulses::Bind(module.def_submodule("impulses"));
  rcsm::matrices::Bind(module.def_submodule("matrices"));
  rcsm::messages::Bind(module.def_submodule("messages"));
  rcsm::modem::Bind(module.def_submodule("modem"));
  rcsm::ofdm::Bind(module.def_submodule("ofdm"));
  rcsm::single_carrier::Bind(module.def_submodule("single_carrier"));
  rcsm::switched::Bind(module.def_submodule("switched"));
  rcsm::theory::Bind(module.def_submodule("theory"));
}
