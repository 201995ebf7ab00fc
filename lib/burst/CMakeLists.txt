rcsm_add_kernels(burst acquire.cc fit.cc refine.cc resample.cc search.cc track.cc)
