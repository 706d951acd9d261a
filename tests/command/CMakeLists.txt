# These drive the program as a user would, with Python's standard library. Gmsh, VTK and ncgen
# make the meshes.
set(environment ${STEKLOV_TEST_ENVIRONMENT} STEKLOV=$<TARGET_FILE:steklov_command>
                STEKLOV_MPIEXEC=${STEKLOV_MPIEXEC} STEKLOV_FUZZ=$<TARGET_FILE:steklov_fuzz>)
set(timeout 900)
if(STEKLOV_SANITIZE OR deal_ii_flavor STREQUAL "DEBUG")
  set(timeout 9000)
endif()

file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
  string(REGEX REPLACE ".*/test_(.*)\\.py" "\\1" topic ${script})
  add_test(NAME command.${topic} COMMAND ${STEKLOV_PYTHON} -B -m unittest test_${topic}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(command.${topic} PROPERTIES ENVIRONMENT "${environment}" LABELS command
                                                   TIMEOUT ${timeout})
endforeach()
set_tests_properties(command.mpi PROPERTIES PROCESSORS 3 LABELS "command;mpi")
