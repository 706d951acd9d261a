cmake_minimum_required(VERSION 3.21)
project(step-5 CXX)

find_package(steklov 0.1 REQUIRED)
add_executable(step-5 step-5.cc)
target_link_libraries(step-5 PRIVATE steklov::steklov)
