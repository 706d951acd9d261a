steklov_add_test(solution SOURCES solution_test.cc finite_element_test.cc functions.cc systems.cc
                          RANKS 2 3
                          MPI_FILTER -Spectrum.*:Serial*)

# Debian's python3-vtk9 serves the system's Python alone, which need not be the first on the path.
find_program(STEKLOV_VTK_PYTHON python3 HINTS /usr/bin)
if(STEKLOV_VTK_PYTHON)
  set(check ${STEKLOV_VTK_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/read_with_vtk.py)
  add_test(NAME solution.vtk COMMAND ${check} $<TARGET_FILE:test_solution>)
  add_test(NAME solution.vtk.mpi3 COMMAND ${check} ${STEKLOV_MPIEXEC} -n 3
                                          $<TARGET_FILE:test_solution>)
  set_tests_properties(solution.vtk.mpi3 PROPERTIES PROCESSORS 3 LABELS mpi)
  set_tests_properties(solution.vtk solution.vtk.mpi3 PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600
                       ENVIRONMENT "${STEKLOV_TEST_ENVIRONMENT}")
endif()
