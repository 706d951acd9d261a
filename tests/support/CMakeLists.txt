steklov_add_test(support SOURCES support.cc table.cc RANKS 2 MPI_FILTER Ranks.*)
