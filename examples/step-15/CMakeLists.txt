cmake_minimum_required(VERSION 3.21)
project(step-15 CXX)

find_package(steklov 0.2 REQUIRED)
add_executable(step-15 step-15.cc)
target_link_libraries(step-15 PRIVATE steklov::steklov)
