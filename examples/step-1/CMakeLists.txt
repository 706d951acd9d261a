cmake_minimum_required(VERSION 3.21)
project(step-1 CXX)

find_package(steklov 0.1 REQUIRED)
add_executable(step-1 step-1.cc)
target_link_libraries(step-1 PRIVATE steklov::steklov)
