steklov_add_test(drivers SOURCES adaptivity.cc nonlinear.cc ported.cc time.cc waves.cc RANKS 2 3 MPI_FILTER "*OnRanks*")
steklov_add_test(survey SOURCES point_sources.cc scattering.cc RANKS 2 MPI_FILTER "*OnRanks*")
steklov_add_test(adjoint SOURCES adjoints.cc RANKS 2 MPI_FILTER "*OnRanks*")
steklov_add_test(eigenmodes SOURCES eigenmodes.cc RANKS 2 MPI_FILTER "*OnRanks*")
