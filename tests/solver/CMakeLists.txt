steklov_add_test(solver SOURCES reference_cases.cc waves.cc choices.cc cost_model.cc)
steklov_add_test(ranks SOURCES ranks.cc RANKS 2 3)
steklov_add_test(free_constant SOURCES free_constant.cc RANKS 3 MPI_FILTER "*OnRanks*")
