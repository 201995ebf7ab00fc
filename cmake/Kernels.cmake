# How the extension is compiled.

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# What all of our C++ is compiled with.
add_library(rcsm_settings INTERFACE)
target_include_directories(rcsm_settings INTERFACE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(rcsm_settings INTERFACE PkgConfig::Highway Threads::Threads)
target_compile_options(rcsm_settings INTERFACE -Wall -Wextra -Wno-psabi -fno-math-errno
                       -fcx-limited-range $<$<BOOL:${RCSM_WERROR}>:-Werror>)
# Below 512 MB, GCC need not spend time collecting its own garbage.
target_compile_options(rcsm_settings INTERFACE
                       $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=524288>)
if(NOT RCSM_INSTRUCTION_SET STREQUAL all)
  target_compile_definitions(rcsm_settings INTERFACE RCSM_ONLY_TARGET=HWY_${RCSM_INSTRUCTION_SET})
endif()
if(RCSM_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  # Marking the scope of every inlined vector, and inlining each check, would double the build.
  target_compile_options(rcsm_settings INTERFACE ${sanitizers} -O1 -g1
    -fno-sanitize-address-use-after-scope
    $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  target_link_options(rcsm_settings INTERFACE ${sanitizers})
endif()

# Bindings only check and pass arguments, and take much longer to compile at -O3. Below -O2, GCC
# keeps the empty loops that make and destroy a vector of samples.
add_library(_kernels MODULE ${PROJECT_SOURCE_DIR}/python/rcsm/bindings/kernels.cc)
target_link_libraries(_kernels PRIVATE rcsm_settings pybind11::module)
target_compile_options(_kernels PRIVATE $<$<NOT:$<BOOL:${RCSM_SANITIZE}>>:-O2>)
pybind11_extension(_kernels)
set_target_properties(_kernels PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${RCSM_STAGE} DEFINE_SYMBOL "")

# rcsm_add_kernels(area sources...) compiles the sources as the target rcsm_<area>, into _kernels.
function(rcsm_add_kernels area)
  add_library(rcsm_${area} OBJECT ${ARGN})
  target_link_libraries(rcsm_${area} PRIVATE rcsm_settings)
  target_link_libraries(_kernels PRIVATE rcsm_${area})
  set_property(GLOBAL APPEND PROPERTY RCSM_AREAS rcsm_${area})
endfunction()

# Most of a small kernel file's time goes into parsing these headers, so that is done once. Only
# targets with the same options share the result: GCC would carry -ffp-contract over with it.
function(rcsm_precompile_headers)
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    return()
  endif()
  set(headers <algorithm> <array> <atomic> <cmath> <complex> <cstring> <functional> <limits>
              <memory> <mutex> <numeric> <stdexcept> <string> <thread> <vector>)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    list(APPEND headers <immintrin.h>)
  endif()
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.cc CONTENT "")
  get_property(targets GLOBAL PROPERTY RCSM_AREAS)
  foreach(target ${targets})
    get_property(options TARGET ${target} PROPERTY COMPILE_OPTIONS)
    string(MD5 key "${options}")
    set(shared rcsm_headers_${key})
    if(NOT TARGET ${shared})
      add_library(${shared} OBJECT ${PROJECT_BINARY_DIR}/empty.cc)
      target_link_libraries(${shared} PRIVATE rcsm_settings)
      target_compile_options(${shared} PRIVATE ${options})
      target_precompile_headers(${shared} PRIVATE ${headers})
    endif()
    target_precompile_headers(${target} REUSE_FROM ${shared})
  endforeach()
endfunction()
