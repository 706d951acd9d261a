add_library(steklov_test_main STATIC main.cc)
target_link_libraries(steklov_test_main PUBLIC steklov GTest::gtest)
target_include_directories(steklov_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})

# Open MPI's leave to run as root and on more ranks than cores, where waiting ranks must yield.
# MPI and PETSc never free some of their memory, which LeakSanitizer would report.
set(STEKLOV_TEST_ENVIRONMENT
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
    ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1)
find_program(STEKLOV_MPIEXEC NAMES ${DEAL_II_MPIEXEC} mpiexec mpirun REQUIRED)

# The programs of the tests with the label quick, which CI also runs with assertions and sanitizers.
add_custom_target(quick_tests)

# steklov_add_test(<name> SOURCES <file>... [RANKS <n>...] [MPI_FILTER <gtest filter>]
#                  [LIBRARIES <target>...] [LABELS <label>...] [TIMEOUT <seconds>])
#
# Builds the GoogleTest program test_<name>, whose main() starts MPI. CTest runs it alone as <name>
# and, for each of RANKS, under mpiexec as <name>.mpi<n>, there only the tests of MPI_FILTER.
function(steklov_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "TIMEOUT;MPI_FILTER" "SOURCES;RANKS;LIBRARIES;LABELS")
  if(NOT arg_TIMEOUT)
    set(arg_TIMEOUT 600)
  endif()
  if(STEKLOV_SANITIZE OR deal_ii_flavor STREQUAL "DEBUG")
    math(EXPR arg_TIMEOUT "10 * ${arg_TIMEOUT}")
  endif()
  if(NOT arg_MPI_FILTER)
    set(arg_MPI_FILTER *)
  endif()

  add_executable(test_${name} ${arg_SOURCES})
  target_link_libraries(test_${name} PRIVATE steklov_test_main ${arg_LIBRARIES})
  if(quick IN_LIST arg_LABELS)
    add_dependencies(quick_tests test_${name})
  endif()
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES LABELS "${arg_LABELS}")
  set(tests ${name})
  foreach(n IN LISTS arg_RANKS)
    add_test(NAME ${name}.mpi${n} COMMAND ${STEKLOV_MPIEXEC} -n ${n} $<TARGET_FILE:test_${name}>
                                          --gtest_filter=${arg_MPI_FILTER})
    set_tests_properties(${name}.mpi${n} PROPERTIES PROCESSORS ${n} LABELS "mpi;${arg_LABELS}")
    list(APPEND tests ${name}.mpi${n})
  endforeach()
  set_tests_properties(${tests} PROPERTIES TIMEOUT ${arg_TIMEOUT}
                                           ENVIRONMENT "${STEKLOV_TEST_ENVIRONMENT}"
                                           FAIL_REGULAR_EXPRESSION "Running 0 tests")
endfunction()

find_program(STEKLOV_PYTHON python3 HINTS /usr/bin REQUIRED)
add_test(NAME includes COMMAND ${STEKLOV_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/check_includes.py)

if(deal.II_DIR MATCHES "^/usr/(share|lib)/" AND EXISTS /var/lib/dpkg/status)
  set(has_debians_deal_ii ON)
endif()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  get_filename_component(suite ${suite} DIRECTORY)
  add_subdirectory(${suite})
endforeach()
