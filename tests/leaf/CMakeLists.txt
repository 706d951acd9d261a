add_executable(test_leaf cpu_backend.cc)
target_link_libraries(test_leaf PRIVATE steklov GTest::gtest_main)
add_test(NAME leaf COMMAND test_leaf)
