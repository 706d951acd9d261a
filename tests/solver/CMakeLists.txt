steklov_add_test(solver SOURCES reference_cases.cc waves.cc choices.cc)
steklov_add_test(ranks SOURCES ranks.cc RANKS 2 3)
