rcsm_add_kernels(single_carrier acquire.cc estimate.cc fit.cc format.cc header.cc refine.cc
                 resample.cc scan.cc search.cc shape.cc track.cc)
