rcsm_add_kernels(modem)
