steklov_add_test(sources SOURCES point_sources.cc RANKS 2 MPI_FILTER "*OnRanks*")
