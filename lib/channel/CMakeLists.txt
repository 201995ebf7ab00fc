rcsm_add_kernels(channel)
