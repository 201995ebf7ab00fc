"""The largest sizes that gr-rcsm accepts. docs/limits.md explains them."""

MAX_ANTENNAS = 256
MAX_SLOT_LENGTH = 1024
MAX_INDEX_BITS = 63
MAX_CODEBOOK_SETS = 4096  # in a codebook that is a list
MAX_CONSTELLATION_POINTS = 1024
MAX_MATRIX_BITS = 16  # a MatrixScheme has up to 2^16 matrices
MAX_MATRIX_TERMS = 2**26  # in its search: about 2^B · (K² + 2·M·K), for K antennas in use
MAX_THREADS = 256
MAX_SEARCH_STEPS = 2e9  # of an exhaustive detector, for one slot
