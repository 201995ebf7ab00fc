rcsm_add_kernels(dsp fft.cc impulses.cc matrices.cc samples.cc vectors.cc whiten.cc)
