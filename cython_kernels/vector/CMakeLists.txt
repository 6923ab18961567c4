# The vector kernels, compiled for each instruction set and precision; vector.pyx picks at run time.
parales_module(vector vector.pyx)

set(portable_flags "")
set(avx2_flags -mavx2 -mfma)
set(avx512_flags -mavx512f -mavx512dq -mavx512vl -mfma)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 9)
  list(REMOVE_ITEM avx512_flags -mavx512vl)  # with it, GCC 8 emits moves that do not exist
endif()
set(instruction_sets portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND instruction_sets avx2 avx512)
  set(portable_flags -O1)  # only a fallback here, so it may as well compile quickly
  target_compile_definitions(vector PRIVATE PARALES_X86=1)
endif()

foreach(instruction_set IN LISTS instruction_sets)
  foreach(real double float)
    set(build ${instruction_set}_${real})
    add_library(${build} OBJECT layers.cpp degree_one.cpp pointwise.cpp build.cpp)
    target_compile_definitions(${build} PRIVATE PARALES_BUILD=${build} PARALES_REAL=${real}
                               PARALES_NONLINEAR=nonlinear_${build} PARALES_KINETIC=kinetic_${build}
                               PARALES_DEGREE_ONE=degree_one_${build} PARALES_SUBGRID=subgrid_${build}
                               PARALES_POINTWISE=pointwise_${build})
    # Unsigned zeros let the compiler drop sums that start from zero. Nothing is reordered.
    target_compile_options(${build} PRIVATE -O2 -ffp-contract=fast -fno-math-errno
                           -fno-signed-zeros -fno-trapping-math -Wno-psabi
                           ${${instruction_set}_flags})
    target_link_libraries(vector PRIVATE ${build})
  endforeach()
endforeach()
