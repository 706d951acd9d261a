steklov_add_test(geometry SOURCES curved_domains.cc random_meshes.cc)
