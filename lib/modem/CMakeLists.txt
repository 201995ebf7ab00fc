rcsm_add_kernels(modem
  cavi.cc codebook.cc correlator.cc detect.cc exhaustive.cc gaussian_ml.cc list.cc modulate.cc
  peak.cc second_step.cc soft_bits.cc)
