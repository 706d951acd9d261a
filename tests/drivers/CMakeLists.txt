steklov_add_test(drivers SOURCES adaptivity.cc nonlinear.cc ported.cc time.cc waves.cc RANKS 2 3 MPI_FILTER "*OnRanks*")
