# Finds deal.II, LAPACK, MUMPS and METIS, and sets deal_ii_flavor to DEBUG or RELEASE.

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "Steklov needs deal.II 9.4 or newer and found none. Name its prefix with "
                      "-DDEAL_II_DIR=..., or on Debian install libdeal.ii-dev.")
endif()
include(${CMAKE_CURRENT_LIST_DIR}/deal_ii.cmake)
steklov_check_deal_ii()

string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
if(build_type STREQUAL "DEBUG")
  set(deal_ii_flavor DEBUG)
else()
  set(deal_ii_flavor RELEASE)
endif()
if(NOT deal_ii_flavor IN_LIST DEAL_II_BUILD_TYPES)
  message(WARNING "This deal.II has no ${deal_ii_flavor} library: using ${DEAL_II_BUILD_TYPES}.")
  set(deal_ii_flavor ${DEAL_II_BUILD_TYPES})
endif()
steklov_import_deal_ii(${deal_ii_flavor})
message(STATUS "Steklov uses deal.II ${DEAL_II_VERSION} (${deal_ii_flavor}) in ${DEAL_II_PATH}")

find_package(LAPACK REQUIRED)
find_package(ZLIB REQUIRED)

# Defines steklov::<name> from a header and libraries. PETSc may have built them itself, and then
# those are the ones to use.
function(steklov_import_library name debian_package header)
  string(TOUPPER ${name} NAME)
  set(prefixes ${${NAME}_DIR} $ENV{${NAME}_DIR} $ENV{PETSC_DIR}/$ENV{PETSC_ARCH} $ENV{PETSC_DIR})
  list(REMOVE_ITEM prefixes /)
  set(advice "Name its prefix with -D${NAME}_DIR=..., or on Debian install ${debian_package}.")
  add_library(steklov::${name} INTERFACE IMPORTED)

  find_path(${NAME}_INCLUDE_DIR ${header} HINTS ${prefixes} PATH_SUFFIXES include ${NAME})
  if(NOT ${NAME}_INCLUDE_DIR)
    message(FATAL_ERROR "Steklov needs ${NAME}'s ${header} and found none. ${advice}")
  endif()
  target_include_directories(steklov::${name} INTERFACE ${${NAME}_INCLUDE_DIR})
  foreach(library IN LISTS ARGN)
    string(TOUPPER ${library}_LIBRARY path)
    find_library(${path} ${library} HINTS ${prefixes} PATH_SUFFIXES lib lib64)
    if(NOT ${path})
      message(FATAL_ERROR "Steklov needs ${NAME}'s lib${library} and found none. ${advice}")
    endif()
    target_link_libraries(steklov::${name} INTERFACE ${${path}})
  endforeach()
endfunction()

steklov_import_library(mumps libmumps-dev dmumps_c.h smumps dmumps cmumps zmumps)
steklov_import_library(metis libmetis-dev metis.h metis)
find_path(SEGYIO_INCLUDE_DIR segyio/segy.h)
if(STEKLOV_WITH_SEGYIO AND SEGYIO_INCLUDE_DIR)
  # Its header has no version number, so the functions that version 2 changes stand for one.
  include(CheckCXXSourceCompiles)
  include(CMakePushCheckState)
  cmake_push_check_state(RESET)
  set(CMAKE_REQUIRED_INCLUDES ${SEGYIO_INCLUDE_DIR})
  set(CMAKE_REQUIRED_QUIET ON)
  check_cxx_source_compiles([[
    #include <segyio/segy.h>
    #include <type_traits>
    static_assert(std::is_same<decltype(segy_trace0), long(const char *)>::value, "");
    static_assert(std::is_same<decltype(segy_traces), int(segy_file *, int *, long, int)>::value, "");
    static_assert(
        std::is_same<decltype(segy_readtrace), int(segy_file *, int, void *, long, int)>::value, "");
    int main() { return SEGY_LSB == 0; }]] STEKLOV_SEGYIO_IS_VERSION_1)
  cmake_pop_check_state()
  if(STEKLOV_SEGYIO_IS_VERSION_1)
    steklov_import_library(segyio libsegyio-dev segyio/segy.h segyio)
  else()
    message(WARNING "Steklov reads SEG-Y with segyio 1, and the one in "
                    "${SEGYIO_INCLUDE_DIR} has another interface. This build will refuse SEG-Y files.")
  endif()
endif()
