steklov_add_test(leaf SOURCES cpu_backend.cc kernels.cc methods.cc)
