#include "common.h"

PYBIND11_MODULE(_channel_kernels, module) { rcsm::BindInstructionSets(module); }
