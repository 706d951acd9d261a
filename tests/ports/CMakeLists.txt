steklov_add_test(ports SOURCES ports.cc RANKS 3 MPI_FILTER *OnRanks* LABELS quick)
