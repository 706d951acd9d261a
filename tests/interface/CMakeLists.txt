steklov_add_test(interface SOURCES interface_system.cc)

# A host program that starts MPI by itself, or not at all.
add_executable(test_host host.cc)
target_link_libraries(test_host PRIVATE steklov)
add_test(NAME host COMMAND test_host)
add_test(NAME host.mpi2 COMMAND ${STEKLOV_MPIEXEC} -n 2 $<TARGET_FILE:test_host> --plain-mpi)
set_tests_properties(host host.mpi2 PROPERTIES TIMEOUT 120 ENVIRONMENT "${STEKLOV_TEST_ENVIRONMENT}")
set_tests_properties(host.mpi2 PROPERTIES PROCESSORS 2 LABELS mpi)
