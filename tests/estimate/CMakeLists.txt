steklov_add_test(estimate SOURCES estimate.cc fine_sampling.cc)
steklov_add_test(corpus SOURCES estimate_corpus.cc RANKS 3 MPI_FILTER "*OnRanks")
