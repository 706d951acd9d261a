# The installed package: library, public headers, program, examples, and what find_package reads.

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/steklov)

install(TARGETS steklov EXPORT steklov)
# A name for each flavor, so that a Debug and a Release build can share a prefix.
install(EXPORT steklov NAMESPACE steklov:: FILE ${deal_ii_flavor}.cmake DESTINATION ${package_dir})
if(TARGET steklov_command)
  install(TARGETS steklov_command)
endif()

file(GLOB public_headers CONFIGURE_DEPENDS include/steklov/*.h)
install(FILES ${public_headers} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/steklov)
install(DIRECTORY doc examples DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL
        REGEX "/(Doxyfile|__pycache__|build)$|/doc/[^/]*\\.py$|\\.(dox|p?vtu|pvd)$" EXCLUDE)
# The manual links to the headers where the checkout has them.
file(RELATIVE_PATH to_headers ${CMAKE_INSTALL_FULL_DOCDIR}/include
     ${CMAKE_INSTALL_FULL_INCLUDEDIR}/steklov)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/package/include)
file(CREATE_LINK ${to_headers} ${PROJECT_BINARY_DIR}/package/include/steklov SYMBOLIC)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/include DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES CITATION.cff CONTRIBUTING.md LICENSE README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)

configure_file(${CMAKE_CURRENT_LIST_DIR}/steklov-config.cmake.in package/steklov-config.cmake @ONLY)
write_basic_package_version_file(package/steklov-config-version.cmake
                                 COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/package/steklov-config.cmake
              ${PROJECT_BINARY_DIR}/package/steklov-config-version.cmake
              ${CMAKE_CURRENT_LIST_DIR}/deal_ii.cmake
        DESTINATION ${package_dir})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_CONTACT "The Steklov authors")
  set(CPACK_PACKAGE_VENDOR "The Steklov authors")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES "/\\\\.git/" "^${PROJECT_SOURCE_DIR}/build[^/]*/")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  # dpkg finds the libraries. Users' programs also need the headers of the very same deal.II.
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS
      "libdeal.ii-dev (>= ${DEAL_II_VERSION}), libdeal.ii-dev (<< ${DEAL_II_VERSION}.1), libopenblas0")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake, g++")
  include(CPack)
endif()
