#include "common.h"

PYBIND11_MODULE(_burst_kernels, module) { rcsm::BindInstructionSets(module); }
