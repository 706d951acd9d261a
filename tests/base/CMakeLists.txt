steklov_add_test(base SOURCES base.cc RANKS 2 MPI_FILTER Ranks.*)
