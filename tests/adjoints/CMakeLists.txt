steklov_add_test(adjoint SOURCES adjoints.cc RANKS 2 MPI_FILTER "*OnRanks*"
                 LABELS quick)
