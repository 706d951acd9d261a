cmake_minimum_required(VERSION 3.21)
project(step-11 CXX)

find_package(steklov 0.2 REQUIRED)
add_executable(step-11 step-11.cc)
target_link_libraries(step-11 PRIVATE steklov::steklov)
