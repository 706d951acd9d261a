steklov_add_test(layer SOURCES waves.cc stretch.cc)
