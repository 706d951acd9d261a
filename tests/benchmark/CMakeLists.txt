# Outside CTest and the default build: ./dev bench. It asks for huge pages as the program does, for
# Steklov and the finite element baseline alike.
file(GLOB benchmark_sources CONFIGURE_DEPENDS *.cc ${PROJECT_SOURCE_DIR}/source/command/huge_pages.cc)
add_executable(steklov_benchmark EXCLUDE_FROM_ALL ${benchmark_sources})
target_link_libraries(steklov_benchmark PRIVATE steklov steklov::mumps ${CMAKE_DL_LIBS})
target_compile_definitions(steklov_benchmark PRIVATE STEKLOV_MPIEXEC="${STEKLOV_MPIEXEC}")
set_target_properties(steklov_benchmark PROPERTIES OUTPUT_NAME steklov-benchmark
                                                   RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(TARGET steklov_cuda)
  add_dependencies(steklov_benchmark steklov_cuda)
endif()
