steklov_add_test(time SOURCES time.cc RANKS 2 3 MPI_FILTER "*OnRanks*"
                 LABELS quick)
