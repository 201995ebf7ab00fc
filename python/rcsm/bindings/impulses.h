#pragma once

#include "common.h"
#include "dsp/impulses.h"

namespace rcsm::impulses {
namespace {

using namespace dsp;

py::tuple BindFindImpulses(const Strided& samples) {
  const Streams streams = AsStreams(samples);
  const Impulses found = FindImpulses(streams);
  return py::make_tuple(found.places, found.settled);
}

void Bind(py::module_ module) {
  module.attr("IMPULSE_GROUP") = kImpulseGroup;
  module.attr("IMPULSE_REACH") = kImpulseReach;
  module.def("find_impulses", &BindFindImpulses);
}

}  // namespace
}  // namespace rcsm::impulses
