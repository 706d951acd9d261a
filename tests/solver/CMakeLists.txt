steklov_add_test(solver SOURCES reference_cases.cc curved_domains.cc random_meshes.cc waves.cc
                                bad_input.cc interface_system.cc)
steklov_add_test(two_grid SOURCES two_grid.cc choices.cc)
steklov_add_test(ranks SOURCES ranks.cc RANKS 2 3)
