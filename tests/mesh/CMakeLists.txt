steklov_add_test(mesh SOURCES read_mesh.cc RANKS 2)
target_compile_definitions(test_mesh PRIVATE EXAMPLES="${PROJECT_SOURCE_DIR}/examples/")

# tests/command/test_mesh_formats.py gives it the files.
add_executable(steklov_fuzz fuzz.cc)
target_link_libraries(steklov_fuzz PRIVATE steklov)
