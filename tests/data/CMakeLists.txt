steklov_add_test(data SOURCES data_grid.cc table.cc RANKS 2)
