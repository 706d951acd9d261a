steklov_add_test(geometry SOURCES anisotropic.cc changed_meshes.cc curved_domains.cc random_meshes.cc)
