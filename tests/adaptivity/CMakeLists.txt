steklov_add_test(adaptivity SOURCES adaptivity.cc refinement_plan.cc RANKS 2 3 MPI_FILTER "*OnRanks*"
                 LABELS quick)
