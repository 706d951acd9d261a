steklov_add_test(exchange SOURCES agreement.cc features.cc kernels.cc RANKS 3 MPI_FILTER "*OnRanks*")
