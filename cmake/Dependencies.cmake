# Finds GNU Radio's Python and the libraries, and says how to get whatever is missing.

function(rcsm_missing what package)
  message(FATAL_ERROR "gr-rcsm needs ${what}.\n"
                      "On Debian or Ubuntu: sudo apt install ${package}\n"
                      "Before Debian 12 or Ubuntu 24.04, that is too old; build in conda instead: "
                      "conda env create -f environment.yml\n")
endfunction()

# Sets `result` to what cmake/probe.py answers, or to nothing if it cannot run.
function(rcsm_probe result python)
  execute_process(COMMAND "${python}" "${PROJECT_SOURCE_DIR}/cmake/probe.py" ${ARGN}
                  OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${result} "${answer}" PARENT_SCOPE)
endfunction()

if(NOT Python_EXECUTABLE)
  if(PYTHON_EXECUTABLE) # the spelling that other GNU Radio modules use
    set(python "${PYTHON_EXECUTABLE}")
  else()
    execute_process(COMMAND sh "${PROJECT_SOURCE_DIR}/scripts/gnuradio-python"
                    OUTPUT_VARIABLE python OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
  if(python)
    set(Python_EXECUTABLE "${python}" CACHE FILEPATH "The Python to build for" FORCE)
  endif()
endif()
find_package(Python 3.10 COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
  rcsm_missing("Python 3.10 or later, with its headers" python3-dev)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig QUIET)
if(NOT PKG_CONFIG_FOUND)
  rcsm_missing(pkg-config pkg-config)
endif()
pkg_check_modules(Highway IMPORTED_TARGET libhwy>=1.0.3)
if(NOT Highway_FOUND)
  rcsm_missing("Highway 1.0.3 or later, the SIMD library" libhwy-dev)
endif()

execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
                OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG HINTS "${pybind11_hint}")
if(NOT pybind11_FOUND OR pybind11_VERSION VERSION_LESS 2.10)
  rcsm_missing("pybind11 2.10 or later" pybind11-dev)
endif()

# pip installs the Python packages itself, after the build.
if(SKBUILD OR CMAKE_CROSSCOMPILING)
  return()
endif()

rcsm_probe(numpy_version "${Python_EXECUTABLE}" numpy-version)
if(NOT numpy_version)
  rcsm_missing("NumPy for ${Python_EXECUTABLE}" python3-numpy)
elseif(numpy_version VERSION_GREATER_EQUAL 2 AND pybind11_VERSION VERSION_LESS 2.12)
  message(FATAL_ERROR "pybind11 ${pybind11_VERSION} gives wrong results with NumPy "
                      "${numpy_version}. Run ${Python_EXECUTABLE} -m pip install 'pybind11>=2.12' "
                      "and then cmake -U pybind11_DIR.")
endif()

rcsm_probe(RCSM_NO_GNURADIO "${Python_EXECUTABLE}" missing gnuradio.gr)
if(RCSM_NO_GNURADIO)
  message(WARNING "${Python_EXECUTABLE} has no GNU Radio, so the library will work but not the "
                  "blocks. Install it (sudo apt install gnuradio) and configure a new build "
                  "folder, or set Python_EXECUTABLE to its Python.")
endif()
rcsm_probe(missing "${Python_EXECUTABLE}" missing scipy matplotlib h5py tqdm zmq)
if(missing)
  message(STATUS "Some commands need Python packages that are missing: ${missing}. "
                 "After the install, `rcsm doctor` says how to get them.")
endif()
