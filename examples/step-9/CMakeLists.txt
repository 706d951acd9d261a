cmake_minimum_required(VERSION 3.21)
project(step-9 CXX)

find_package(steklov 0.2 REQUIRED)
add_executable(step-9 step-9.cc)
target_link_libraries(step-9 PRIVATE steklov::steklov)
