steklov_add_test(estimate SOURCES estimate.cc fine_sampling.cc many_loads.cc RANKS 2 MPI_FILTER "*OnRanks")
steklov_add_test(corpus SOURCES estimate_corpus.cc RANKS 3 MPI_FILTER "*OnRanks")
