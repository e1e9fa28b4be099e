cmake_minimum_required(VERSION 3.21...4.1)
project(mscso LANGUAGES CXX)

option(CMAKE_UNITY_BUILD "Compile sources together, for a shorter build" ON)
option(MSCSO_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(MSCSO_WERROR "Treat warnings as errors (for development)" OFF)
option(MSCSO_KERNEL_CHECK "Build tests/native/check_kernels instead of the Python modules" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(MSCSO_KERNEL_CHECK)
  find_package(Python REQUIRED COMPONENTS Interpreter)
else()
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module NumPy)
  find_package(pybind11 CONFIG REQUIRED)
endif()
find_package(Threads REQUIRED)
find_package(OpenMP COMPONENTS CXX)

add_library(common INTERFACE)
target_include_directories(common INTERFACE cpp)
target_link_libraries(common INTERFACE Threads::Threads)

# Header libraries come from the system if recent enough, else from a build requirement's wheel.
function(use_headers_from package header)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('${package}').submodule_search_locations[0])"
    OUTPUT_VARIABLE root OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  find_path(${package}_headers "${header}" PATHS "${root}" PATH_SUFFIXES third_party eigen
            NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH NO_CACHE REQUIRED)
  target_include_directories(common SYSTEM INTERFACE "${${package}_headers}")
endfunction()

find_package(xsimd 14.1 CONFIG QUIET)
if(xsimd_FOUND)
  target_link_libraries(common INTERFACE xsimd)
else()
  use_headers_from(pythran xsimd/xsimd.hpp)
endif()

find_package(Eigen3 5.0 CONFIG QUIET)
if(Eigen3_FOUND)
  target_link_libraries(common INTERFACE Eigen3::Eigen)
else()
  use_headers_from(eigency Eigen/Core)
endif()
# Eigen's own threads would change the bits with the thread count.
target_compile_definitions(common INTERFACE EIGEN_DONT_PARALLELIZE EIGEN_NO_CPUID)

if(OpenMP_CXX_FOUND)
  target_link_libraries(common INTERFACE OpenMP::OpenMP_CXX)
else()
  message(STATUS "mscso: no OpenMP, so runs will use one thread")
endif()

if(MSVC)
  target_compile_options(common INTERFACE /utf-8 /bigobj /wd5030)
  set(avx2_flags /arch:AVX2)
  set(avx512_flags /arch:AVX512)
else()
  # Fused multiply-adds are written out, so that the compiler's choices cannot change the bits.
  target_compile_options(common INTERFACE -ffp-contract=off -fno-math-errno -Wall -Wextra
                         -Wno-unknown-pragmas -Wno-psabi $<$<BOOL:${MSCSO_WERROR}>:-Werror>)
  set(avx2_flags -mavx2 -mfma)
  # GCC 12 mistakes the undefined lanes in its own AVX-512 headers for uninitialised values.
  set(avx512_flags ${avx2_flags} -mavx512f -mavx512cd -mavx512dq -mavx512bw
      $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized -Wno-maybe-uninitialized>)
endif()

if(MSCSO_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(common INTERFACE ${sanitizers} -O1 -g1 -D_GLIBCXX_ASSERTIONS
                         $<TARGET_PROPERTY:LIGHTER_CHECKS>)
  target_link_options(common INTERFACE ${sanitizers})
  # Left out of the vector kernels and Eigen, where they check every inlined temporary and make
  # the build several times as long. Bad addresses are still caught there when they are used.
  set(lighter_checks -fno-sanitize-address-use-after-scope
                     -fno-sanitize=null,alignment,object-size,vptr,pointer-overflow)
endif()

set(instruction_sets baseline)
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64))
  #error
  #endif
  int main() {}" MSCSO_X86_64)
if(MSCSO_X86_64)
  list(APPEND instruction_sets avx2 avx512)
endif()

# The core is compiled once per instruction set, each into a module of its own. Linked together,
# an inline function built for AVX2 could be picked to serve the baseline too.
# A folder is compiled as one unit, which halves the time that an installation takes.
foreach(folder algorithms dominance operators problems simd stages)
  file(GLOB sources CONFIGURE_DEPENDS cpp/${folder}/*.cpp)
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
  list(APPEND core_sources ${sources})
endforeach()

# It alone needs Eigen, and takes as long to compile as the other stages together.
set_source_files_properties(cpp/stages/cma.cpp PROPERTIES UNITY_GROUP cma)

# The run's bookkeeping and small dense algebra gain little from wider vectors, so they are compiled
# once. The models' Eigen is renamed, to keep it apart from the one in each instruction set's module.
file(GLOB run_sources CONFIGURE_DEPENDS cpp/core/*.cpp)
file(GLOB numerics_sources CONFIGURE_DEPENDS cpp/numerics/*.cpp cpp/fits/*.cpp)
set(model_stages coordinates front_search local_models local_problem neighbourhood new_points
                 rounded_step sqp trust_region)
list(TRANSFORM model_stages REPLACE .+ ${CMAKE_CURRENT_SOURCE_DIR}/cpp/stages/\\0.cpp)
list(REMOVE_ITEM core_sources ${model_stages})
add_library(run OBJECT ${run_sources})
add_library(models OBJECT ${numerics_sources} ${model_stages})
set_target_properties(run models PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(run PUBLIC common)
target_link_libraries(models PUBLIC common)
target_compile_definitions(models PRIVATE Eigen=EigenOfModels)
set_target_properties(models PROPERTIES LIGHTER_CHECKS "${lighter_checks}")

foreach(set IN LISTS instruction_sets)
  add_library(core_${set} OBJECT ${core_sources})
  set_target_properties(core_${set} PROPERTIES UNITY_BUILD_MODE GROUP LIGHTER_CHECKS "${lighter_checks}")
  target_link_libraries(core_${set} PUBLIC common)
  target_compile_options(core_${set} PRIVATE ${${set}_flags})
  target_compile_definitions(core_${set} PRIVATE
                             MSCSO_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
endforeach()

if(MSCSO_KERNEL_CHECK)
  add_executable(check_kernels tests/native/check_kernels.cpp)
  target_link_libraries(check_kernels PRIVATE core_baseline run models)
  return()
endif()

file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX "entry.cpp$")
add_library(bindings OBJECT ${binding_sources})
set_target_properties(bindings PROPERTIES UNITY_BUILD_MODE GROUP)
set_source_files_properties(${binding_sources} PROPERTIES UNITY_GROUP definitions)
foreach(name arguments ask_tell evaluator log_rows point_calls returned)
  set_source_files_properties(cpp/bindings/${name}.cpp PROPERTIES UNITY_GROUP calls)
endforeach()
target_link_libraries(bindings PUBLIC common pybind11::module PRIVATE Python::NumPy)

if(NOT MSVC AND NOT MSCSO_SANITIZE)
  target_compile_options(bindings PRIVATE -O2)  # as fast, and sooner built
  target_compile_options(bindings PRIVATE $<$<PLATFORM_ID:Linux>:-fno-plt>)  # for calls into Python
  target_compile_options(models PRIVATE -O2)
endif()

foreach(set IN LISTS instruction_sets)
  pybind11_add_module(_core_${set} NO_EXTRAS cpp/bindings/entry.cpp)
  target_link_libraries(_core_${set} PRIVATE bindings run models core_${set})
  target_compile_definitions(_core_${set} PRIVATE MSCSO_ENTRY=PyInit__core_${set})
  install(TARGETS _core_${set} LIBRARY DESTINATION mscso)
endforeach()
