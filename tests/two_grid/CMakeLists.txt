steklov_add_test(two_grid SOURCES two_grid.cc)
