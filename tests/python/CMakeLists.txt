if(NOT STEKLOV_BUILD_PYTHON)
  return()
endif()

find_package(Python REQUIRED COMPONENTS Interpreter)
set(environment ${STEKLOV_TEST_ENVIRONMENT} STEKLOV_MPIEXEC=${STEKLOV_MPIEXEC}
                PYTHONPATH=${PROJECT_BINARY_DIR}/python-package PYTHONDONTWRITEBYTECODE=1)
file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
  string(REGEX REPLACE ".*/test_(.*)\\.py" "\\1" topic ${script})
  add_test(NAME python.${topic} COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(python.${topic} PROPERTIES ENVIRONMENT "${environment}" LABELS python
                                                  TIMEOUT 900)
endforeach()
set_tests_properties(python.process PROPERTIES PROCESSORS 3 LABELS "python;mpi")
