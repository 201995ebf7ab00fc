rcsm_add_kernels(burst)
