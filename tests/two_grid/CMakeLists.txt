steklov_add_test(two_grid SOURCES block_gmres.cc modes.cc two_grid.cc)
