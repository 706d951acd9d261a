find_package(Python3 REQUIRED COMPONENTS Interpreter)
set(tests "")

add_custom_target(tutorial)
foreach(n RANGE 1 15)
  add_executable(step-${n} ${PROJECT_SOURCE_DIR}/examples/step-${n}/step-${n}.cc)
  target_link_libraries(step-${n} PRIVATE steklov)
  add_dependencies(tutorial step-${n})
  add_test(NAME tutorial.step-${n}
           COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/check.py ${n}
                   $<TARGET_FILE:step-${n}>)
  list(APPEND tests tutorial.step-${n})
endforeach()

add_test(NAME tutorial.step-8.mpi2
         COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/check.py 8 $<TARGET_FILE:step-8>
                 --mpiexec ${STEKLOV_MPIEXEC})
list(APPEND tests tutorial.step-8.mpi2)

if(STEKLOV_INSTALL)
  add_test(NAME tutorial.installed
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/configure_installed.sh ${CMAKE_COMMAND}
                   ${PROJECT_BINARY_DIR} ${CMAKE_INSTALL_DOCDIR} -G ${CMAKE_GENERATOR}
                   -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER} -DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE})
  list(APPEND tests tutorial.installed)
endif()

# The manual's commands are for Debian, and build with the default options.
if(STEKLOV_INSTALL AND CMAKE_BUILD_TYPE STREQUAL "Release" AND NOT STEKLOV_SANITIZE
   AND has_debians_deal_ii AND PROJECT_BINARY_DIR STREQUAL "${PROJECT_SOURCE_DIR}/build")
  add_test(NAME manual.commands
           COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/manual.py ${PROJECT_BINARY_DIR})
  list(APPEND tests manual.commands)
endif()

include(manual.cmake)
steklov_test_programs_of_the_manual(tests)

set_tests_properties(${tests} PROPERTIES LABELS tutorial TIMEOUT 1200
                                         ENVIRONMENT "${STEKLOV_TEST_ENVIRONMENT}")
set_tests_properties(tutorial.step-8.mpi2 PROPERTIES PROCESSORS 2 LABELS "mpi;tutorial")
