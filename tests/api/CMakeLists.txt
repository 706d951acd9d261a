steklov_add_test(api SOURCES bad_input.cc nonlinear.cc ported.cc readings.cc
                 RANKS 2 3 MPI_FILTER "*OnRanks*" LABELS quick)
