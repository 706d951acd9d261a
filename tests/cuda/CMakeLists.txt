# Without MPI, whose start may load the driver by itself.
add_executable(test_cuda_choice device_choice.cc)
target_link_libraries(test_cuda_choice PRIVATE steklov GTest::gtest_main ${CMAKE_DL_LIBS})

function(add_choice_test name reason)
  add_test(NAME ${name} COMMAND test_cuda_choice)
  set_property(TEST ${name} PROPERTY ENVIRONMENT
               CUDA_VISIBLE_DEVICES=-1 "STEKLOV_EXPECTED_REASON=${reason}" ${ARGN}
               ${STEKLOV_TEST_ENVIRONMENT})
endfunction()

steklov_add_test(cuda_gpu SOURCES gpu.cc LABELS cuda)
set_tests_properties(cuda_gpu PROPERTIES SKIP_REGULAR_EXPRESSION "PASSED  . 0 tests[^F]*SKIPPED")

if(NOT TARGET steklov_cuda)
  add_choice_test(cuda_choice "no CUDA support")
  return()
endif()
add_dependencies(test_cuda_choice steklov_cuda)
add_dependencies(test_cuda_gpu steklov_cuda)
add_choice_test(cuda_choice "no usable GPU")

# With the toolkit's stub for a driver, the real module is loaded and its runtime gives the reason.
if(CUDA_cuda_driver_LIBRARY MATCHES "/stubs/")
  set(stub ${CMAKE_CURRENT_BINARY_DIR}/stub)
  file(MAKE_DIRECTORY ${stub})
  file(CREATE_LINK ${CUDA_cuda_driver_LIBRARY} ${stub}/libcuda.so.1 SYMBOLIC)
  add_choice_test(cuda_choice.stub "no usable GPU: CUDA driver"
                  LD_LIBRARY_PATH=${stub}:$ENV{LD_LIBRARY_PATH})
endif()

# These link no library of CUDA's: the stand-in has the symbols.
add_library(cuda_stand_in OBJECT stand_in/launch.cc stand_in/libraries.cc stand_in/listener.cc
                                 stand_in/machine.cc stand_in/runtime.cc)
target_link_libraries(cuda_stand_in PUBLIC steklov_cuda_host GTest::gtest)

steklov_add_test(cuda_emulated SOURCES emulated_suite.cc failures.cc scheduling.cc stand_in_checks.cc
                 LIBRARIES cuda_stand_in steklov_cuda_host)
steklov_add_test(cuda_solutions SOURCES solutions.cc waves.cc
                 LIBRARIES cuda_stand_in steklov_cuda_host)

# After a dropped synchronization, kernels add offsets to the poison that fills fresh device memory.
# The stand-in stops the access itself.
if(STEKLOV_SANITIZE)
  set_source_files_properties(stand_in/launch.cc PROPERTIES
                              COMPILE_OPTIONS -fno-sanitize=pointer-overflow)
endif()
