steklov_add_test(checks SOURCES bad_input.cc)
