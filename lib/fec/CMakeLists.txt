rcsm_add_kernels(fec bcjr.cc bit_order.cc convolutional.cc ldpc.cc ldpc_decode.cc)
