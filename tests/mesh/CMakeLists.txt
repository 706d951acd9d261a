steklov_add_test(mesh SOURCES read_mesh.cc RANKS 2)
target_compile_definitions(test_mesh PRIVATE EXAMPLES="${PROJECT_SOURCE_DIR}/examples/")
