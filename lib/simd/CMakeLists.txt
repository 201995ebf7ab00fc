rcsm_add_kernels(simd instruction_sets.cc)
