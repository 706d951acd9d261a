steklov_add_test(simplex SOURCES simplices.cc RANKS 2 MPI_FILTER "*OnRanks*" LABELS quick)
