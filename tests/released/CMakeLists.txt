find_program(STEKLOV_PYTHON python3 HINTS /usr/bin REQUIRED)

file(GLOB programs CONFIGURE_DEPENDS */program.cc)
foreach(program IN LISTS programs)
  get_filename_component(folder ${program} DIRECTORY)
  get_filename_component(release ${folder} NAME)
  add_executable(released_${release} ${program})
  target_link_libraries(released_${release} PRIVATE steklov::steklov)
  add_test(NAME released.${release}.library COMMAND released_${release})
  add_test(NAME released.${release}.command
           COMMAND ${STEKLOV_PYTHON} -B ${folder}/check.py $<TARGET_FILE:steklov_command>)
  set_tests_properties(released.${release}.library released.${release}.command PROPERTIES
                       ENVIRONMENT "${STEKLOV_TEST_ENVIRONMENT}" LABELS released)
  if(STEKLOV_BUILD_PYTHON AND EXISTS ${folder}/script.py)
    find_package(Python REQUIRED COMPONENTS Interpreter)
    add_test(NAME released.${release}.python COMMAND ${Python_EXECUTABLE} -B ${folder}/script.py)
    set_tests_properties(released.${release}.python PROPERTIES LABELS "released;python" ENVIRONMENT
                         "${STEKLOV_TEST_ENVIRONMENT};PYTHONPATH=${PROJECT_BINARY_DIR}/python-package")
  endif()
endforeach()
