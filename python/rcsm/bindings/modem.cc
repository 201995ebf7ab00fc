#include "common.h"

PYBIND11_MODULE(_modem_kernels, module) { rcsm::BindInstructionSets(module); }
