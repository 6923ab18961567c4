# The pointwise kernels, compiled once for each precision, and the sparsity pattern.
parales_module(assembly assembly.pyx pattern.cpp)

foreach(real double float)
  add_library(pointwise_${real} OBJECT evaluator.cpp)
  target_compile_definitions(pointwise_${real} PRIVATE PARALES_REAL=${real})
  target_compile_options(pointwise_${real} PRIVATE -O2 -fno-math-errno -ffp-contract=fast -Wno-psabi)
  target_link_libraries(assembly PRIVATE pointwise_${real})
endforeach()
