# GNU Radio and all that gr-rcsm is built with, for systems whose own packages are too old:
#   conda env create -f environment.yml && conda activate gr-rcsm && scripts/run
name: gr-rcsm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio >=3.10.5,<3.11
  - ccache
  - cmake
  - cxx-compiler
  - libhwy
  - ninja
  - pip
  - pkg-config
  - pybind11 >=2.12
  - h5py
  - matplotlib-base
  - scipy
  - tqdm
  - pyzmq
