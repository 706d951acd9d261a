steklov_add_test(data SOURCES data_grid.cc RANKS 2)
