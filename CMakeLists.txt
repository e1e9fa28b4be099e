cmake_minimum_required(VERSION 3.21...4.1)
project(mscso LANGUAGES CXX)

option(CMAKE_UNITY_BUILD "Compile sources together, for a shorter build" ON)
option(MSCSO_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(MSCSO_WERROR "Treat warnings as errors (for development)" OFF)
option(MSCSO_NATIVE_CHECKS "Build tests/native instead of the Python modules" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(MSCSO_NATIVE_CHECKS)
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

if(OpenMP_CXX_FOUND AND MINGW)  # the imported target would link a DLL
  target_compile_options(common INTERFACE -fopenmp)
  target_link_options(common INTERFACE -fopenmp)
elseif(OpenMP_CXX_FOUND)
  target_link_libraries(common INTERFACE OpenMP::OpenMP_CXX)
else()
  message(STATUS "mscso: no OpenMP, so runs will use one thread")
endif()

if(MSVC)
  # /Zc:lambda lets a lambda read a local constant, and /Zc:preprocessor reads macros as others do.
  # Warning 5030 is of GCC's attributes.
  target_compile_options(common INTERFACE /utf-8 /bigobj /fp:precise /Zc:lambda /Zc:preprocessor
                         /Zc:__cplusplus /wd5030)
  # The second keeps a mutex from crashing if an older C++ runtime has been loaded first.
  target_compile_definitions(common INTERFACE NOMINMAX _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
  set(avx2_flags /arch:AVX2)
  set(avx512_flags /arch:AVX512)
else()
  # Fused multiply-adds are written out, so that the compiler's choices cannot change the bits.
  target_compile_options(common INTERFACE -ffp-contract=off -fno-math-errno -Wall -Wextra
                         -Wno-unknown-pragmas -Wno-psabi $<$<BOOL:${MSCSO_WERROR}>:-Werror>)
  # Else a method's speed moves by some percent whenever other code shifts it in the cache.
  target_compile_options(common INTERFACE -falign-functions=64)
  set(avx2_flags -mavx2 -mfma)
  # GCC 12 mistakes the undefined lanes in its own AVX-512 headers for uninitialised values.
  set(avx512_flags ${avx2_flags} -mavx512f -mavx512cd -mavx512dq -mavx512bw
      $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized -Wno-maybe-uninitialized>)
endif()

if(MINGW)
  # GCC does not align the stack for AVX on Windows (its bug 54412). Python finds no DLL on the PATH.
  target_compile_options(common INTERFACE -Wa,-mbig-obj,-muse-unaligned-vector-move)
  target_link_options(common INTERFACE -static)
  # MinGW's own functions use the x87, whose precision differs between threads, and its sine is
  # wrong for large arguments. So these come from Windows, as Python's do.
  set(exports acos acosh asin asinh atan atan2 atanh cbrt cos cosh erf erfc exp exp2 expm1 fmod hypot
              log log10 log1p log1pf log2 pow sin sinh tan tanh tgamma)
  list(JOIN exports "\n" exports)
  file(WRITE "${CMAKE_BINARY_DIR}/math.def" "LIBRARY ucrtbase.dll\nEXPORTS\n${exports}\n")
  execute_process(COMMAND "${CMAKE_DLLTOOL}" -d math.def -l math.a
                  WORKING_DIRECTORY "${CMAKE_BINARY_DIR}" COMMAND_ERROR_IS_FATAL ANY)
  target_link_libraries(common INTERFACE "${CMAKE_BINARY_DIR}/math.a")
  target_compile_options(common INTERFACE -fno-builtin-sin -fno-builtin-cos)  # or they become sincos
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
if(MSCSO_X86_64 AND NOT MSCSO_NATIVE_CHECKS)
  list(APPEND instruction_sets avx2 avx512)
endif()

# Most of the time of an installation goes to reading headers and to optimizing. So sources are
# compiled together in a few units, and as few of them as possible for each instruction set.
function(sources_in variable)
  list(TRANSFORM ARGN REPLACE .+ cpp/\\0/*.cpp)
  file(GLOB found CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${found} PARENT_SCOPE)
endfunction()

function(add_unit name)
  add_library(${name} OBJECT ${ARGN})
  set_target_properties(${name} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(${name} PUBLIC common)
endfunction()

# Units are built in the order of this file. The long ones lead, so that all cores end together.
if(NOT MSCSO_NATIVE_CHECKS)
  # `calls` run for each point or batch, and `definitions` set up a run.
  sources_in(call_sources bindings/calls)
  sources_in(definition_sources bindings)
  add_unit(calls ${call_sources})
  add_unit(definitions ${definition_sources})
  foreach(unit calls definitions)
    target_link_libraries(${unit} PUBLIC pybind11::module PRIVATE Python::NumPy)
    if(WIN32 AND SKBUILD_SOABI MATCHES "^cp[0-9]+t-")  # where Python's headers do not say so
      target_compile_definitions(${unit} PUBLIC Py_GIL_DISABLED=1)
    endif()
  endforeach()
endif()

# Only these folders may include simd/vector.hpp, as that header checks.
sources_in(method_sources algorithms searches/evolution)
sources_in(kernel_sources dominance operators problems simd tape)
# The folders that read Eigen.
sources_in(model_sources numerics fits searches/local searches/trust_region searches/front)
sources_in(run_sources core tape/recording)
sources_in(search_sources searches/schedule searches/discrete)

add_unit(models ${model_sources})
add_unit(run ${run_sources})
add_unit(searches ${search_sources})
set_target_properties(models PROPERTIES LIGHTER_CHECKS "${lighter_checks}")
set(shared_units run models searches)

# Each instruction set gets a module of its own. Linked together, an inline function built for AVX2
# could be picked to serve the baseline too.
set(baseline_lanes 2)
set(avx2_lanes 4)
set(avx512_lanes 8)
foreach(set IN LISTS instruction_sets)
  add_unit(methods_${set} ${method_sources})
  add_unit(kernels_${set} ${kernel_sources})
  foreach(unit methods_${set} kernels_${set})
    set_target_properties(${unit} PROPERTIES LIGHTER_CHECKS "${lighter_checks}")
    target_compile_options(${unit} PRIVATE ${${set}_flags})
    target_compile_definitions(${unit} PRIVATE MSCSO_FOR_ONE_INSTRUCTION_SET
                               MSCSO_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  endforeach()
  target_compile_definitions(kernels_${set} PRIVATE MSCSO_LEAST_LANES=${${set}_lanes})
endforeach()

if(MSCSO_NATIVE_CHECKS)
  file(GLOB checks CONFIGURE_DEPENDS tests/native/*.cpp)
  add_executable(native_checks ${checks})
  target_link_libraries(native_checks PRIVATE methods_baseline kernels_baseline ${shared_units})
  return()
endif()

if(NOT MSVC AND NOT MSCSO_SANITIZE)  # about as fast as -O3, and sooner built
  target_compile_options(definitions PRIVATE -O1)
  target_compile_options(calls PRIVATE -O2 $<$<PLATFORM_ID:Linux>:-fno-plt>)
  target_compile_options(models PRIVATE -O2)
  target_compile_options(searches PRIVATE -O2)
endif()

# Of the copies of an inline function the linker keeps the first, so the quickest units lead.
foreach(set IN LISTS instruction_sets)
  pybind11_add_module(_core_${set} NO_EXTRAS cpp/entry.cpp)
  target_link_libraries(_core_${set} PRIVATE methods_${set} kernels_${set} ${shared_units} calls
                        definitions)
  target_compile_definitions(_core_${set} PRIVATE MSCSO_ENTRY=PyInit__core_${set})
  install(TARGETS _core_${set} LIBRARY DESTINATION mscso)
endforeach()
