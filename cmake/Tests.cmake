# ctest checks the build in place. Where the test tools are installed, it runs the whole suite too.

enable_testing()

function(rcsm_add_test name)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set(environment "PYTHONPATH=${PROJECT_BINARY_DIR}/site:$ENV{PYTHONPATH}"
                  "PATH=${PROJECT_BINARY_DIR}/bin:$ENV{PATH}")
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}")
endfunction()

rcsm_add_test(kernels ${Python_EXECUTABLE} -m gnuradio.rcsm.cli._doctor_probes kernels)
if(NOT RCSM_NO_GNURADIO)
  rcsm_add_test(loopback ${Python_EXECUTABLE} -m gnuradio.rcsm.cli._doctor_probes loopback)
endif()

rcsm_probe(missing "${Python_EXECUTABLE}" missing gnuradio.gr pytest pytest_timeout hypothesis
           scipy matplotlib h5py tqdm sigmf distributed)
if(missing)
  message(STATUS "ctest leaves out the pytest suite, for want of: ${missing}. scripts/test runs it.")
else()
  rcsm_add_test(pytest ${Python_EXECUTABLE} -m pytest -q)
endif()
