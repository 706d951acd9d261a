steklov_add_test(checks SOURCES bad_input.cc estimate.cc)
steklov_add_test(corpus SOURCES estimate_corpus.cc RANKS 3 MPI_FILTER "*OnRanks")
