rcsm_add_kernels(matrices search.cc table.cc)
# The search is vectorised by hand. See the folder above for GCC 12's loop vectoriser.
target_compile_options(rcsm_matrices PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-vectorize>)
