# Under pip, builds the package on an installed Steklov, if that is of this release. Otherwise it
# leaves steklov_FOUND false, and the library is built too.

find_package(steklov ${PROJECT_VERSION} EXACT CONFIG QUIET NO_CMAKE_PACKAGE_REGISTRY)
if(NOT steklov_FOUND)
  message(STATUS "No Steklov ${PROJECT_VERSION} is installed, so the package gets its own library")
  return()
endif()

# A library from another commit may have the same version, and yet other classes.
get_target_property(folders steklov::steklov INTERFACE_INCLUDE_DIRECTORIES)
list(GET folders 0 folder)
file(GLOB headers RELATIVE ${PROJECT_SOURCE_DIR}/include include/steklov/*.h)
foreach(header IN LISTS headers)
  execute_process(COMMAND ${CMAKE_COMMAND} -E compare_files ${folder}/${header}
                          ${PROJECT_SOURCE_DIR}/include/${header} RESULT_VARIABLE differs)
  if(differs)
    message(FATAL_ERROR "The Steklov in ${steklov_DIR} was built from other sources. Install it "
                        "again, or give pip -Ccmake.define.CMAKE_DISABLE_FIND_PACKAGE_steklov=ON.")
  endif()
endforeach()

message(STATUS "The package uses the Steklov in ${steklov_DIR}")
include(source/cmake/compiler.cmake)
add_subdirectory(source/command)
add_subdirectory(python python-core)
