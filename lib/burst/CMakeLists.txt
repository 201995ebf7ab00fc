rcsm_add_kernels(burst fit.cc resample.cc search.cc track.cc)
