cmake_minimum_required(VERSION 3.21)
project(step-3 CXX)

find_package(steklov 0.1 REQUIRED)
add_executable(step-3 step-3.cc)
target_link_libraries(step-3 PRIVATE steklov::steklov)
