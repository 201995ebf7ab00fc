rcsm_add_kernels(switched acquire.cc estimate.cc known_slot.cc read.cc scan.cc)
