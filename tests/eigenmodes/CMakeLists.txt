steklov_add_test(eigenmodes SOURCES eigenmodes.cc RANKS 2 MPI_FILTER "*OnRanks*")
