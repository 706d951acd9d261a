cmake_minimum_required(VERSION 3.21)
project(step-13 CXX)

find_package(steklov 0.2 REQUIRED)
add_executable(step-13 step-13.cc)
target_link_libraries(step-13 PRIVATE steklov::steklov)
