steklov_add_test(problem SOURCES warnings.cc RANKS 2 MPI_FILTER "*OnRanks*"
                 LABELS quick)
