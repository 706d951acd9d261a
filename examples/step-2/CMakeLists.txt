cmake_minimum_required(VERSION 3.21)
project(step-2 CXX)

find_package(steklov 0.1 REQUIRED)
add_executable(step-2 step-2.cc)
target_link_libraries(step-2 PRIVATE steklov::steklov)
