cmake_minimum_required(VERSION 3.21)
project(step-12 CXX)

find_package(steklov 0.2 REQUIRED)
add_executable(step-12 step-12.cc)
target_link_libraries(step-12 PRIVATE steklov::steklov)
