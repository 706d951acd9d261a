cmake_minimum_required(VERSION 3.21)
project(steklov VERSION 0.3.0 LANGUAGES C CXX
        DESCRIPTION "A spectrally accurate solver for elliptic problems on deal.II meshes")

option(STEKLOV_BUILD_COMMAND "Build the program steklov" ${PROJECT_IS_TOP_LEVEL})
option(STEKLOV_BUILD_TESTS "Build the tests, which need GoogleTest" ${PROJECT_IS_TOP_LEVEL})
option(STEKLOV_BUILD_PYTHON "Build the Python package, which needs pybind11" OFF)
option(STEKLOV_INSTALL "Generate install and package rules" ${PROJECT_IS_TOP_LEVEL})
option(STEKLOV_WERROR "Treat warnings as errors" OFF)
option(STEKLOV_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(STEKLOV_WITH_SEGYIO "Read SEG-Y files through segyio, if it is found" ON)
option(STEKLOV_PRECOMPILE "Precompile deal.II's headers for the tests (about 1 GB on disk)" ON)
option(STEKLOV_UNITY "Compile the sources in a few large units, which is faster" ON)

if(CMAKE_CONFIGURATION_TYPES)
  message(FATAL_ERROR "Steklov is built against one of deal.II's two libraries, so it needs a "
                      "single-configuration generator, such as Ninja or Unix Makefiles.")
endif()
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

include(GNUInstallDirs)
include(source/cmake/unity.cmake)
include_directories(source) # The internal headers, for our own targets.
if(SKBUILD)
  include(python/installed.cmake)
  if(steklov_FOUND)
    return()
  endif()
endif()
include(source/cmake/dependencies.cmake)
include(source/cmake/compiler.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} source/*.cc)
list(FILTER sources EXCLUDE REGEX "^source/(command|mesh/importer)/") # These are programs.
list(TRANSFORM sources PREPEND ${PROJECT_SOURCE_DIR}/)
add_library(steklov SHARED ${sources})
add_library(steklov::steklov ALIAS steklov)
steklov_compile_in_units(steklov
  "base=support|base|geometry|data|interface" mesh=mesh leaf=leaf "iterations=two_grid|exchange|open_box"
  "solver=solver|layer|problem" "ports=ports|sweep" "solution=solution|scattering|sources|stationary|output"
  "estimate=estimate|time|eigenmodes|adjoints|adaptivity"
  "deal_ii_mesh=base|geometry|mesh|data|interface" "deal_ii_api=bridge|api|adaptivity"
  deal_ii_output=output)
target_include_directories(steklov PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                          $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(steklov PUBLIC steklov::deal_ii $<BUILD_INTERFACE:LAPACK::LAPACK>
                              PRIVATE steklov::mumps steklov::metis ZLIB::ZLIB
                                      ${CMAKE_DL_LIBS})
if(TARGET steklov::segyio)
  target_link_libraries(steklov PRIVATE steklov::segyio)
  target_compile_definitions(steklov PRIVATE STEKLOV_WITH_SEGYIO)
endif()
target_link_options(steklov INTERFACE ${sanitizers})
set_target_properties(steklov PROPERTIES
                      VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      DEFINE_SYMBOL "")
if(deal_ii_flavor STREQUAL "DEBUG")
  set_target_properties(steklov PROPERTIES OUTPUT_NAME steklov.g)
endif()

set(parts source/mesh/importer cuda)
if(STEKLOV_BUILD_COMMAND OR STEKLOV_BUILD_TESTS OR STEKLOV_BUILD_PYTHON)
  list(APPEND parts source/command)
endif()
if(STEKLOV_BUILD_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
  list(APPEND parts tests examples)
endif()
foreach(part IN LISTS parts)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${part}/CMakeLists.txt)
    add_subdirectory(${part})
  endif()
endforeach()

if(STEKLOV_BUILD_PYTHON)
  add_subdirectory(python python-core) # ./dev keeps its environment in the build folder's python/.
endif()

# The program and what it loads at run time.
add_custom_target(steklov_program)
foreach(target steklov_command steklov_cuda)
  if(TARGET ${target})
    add_dependencies(steklov_program ${target})
  endif()
endforeach()

if(STEKLOV_PRECOMPILE AND STEKLOV_BUILD_TESTS)
  include(source/cmake/precompile.cmake)
endif()
if(STEKLOV_INSTALL)
  include(source/cmake/install.cmake)
endif()
