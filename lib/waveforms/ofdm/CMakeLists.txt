rcsm_add_kernels(ofdm acquire.cc channel.cc dc.cc estimate.cc header.cc modulate.cc phase.cc
                 report.cc search.cc smooth.cc symbols.cc timing.cc)
