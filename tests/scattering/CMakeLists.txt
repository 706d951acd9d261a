steklov_add_test(scattering SOURCES scattering.cc RANKS 2 MPI_FILTER "*OnRanks*")
