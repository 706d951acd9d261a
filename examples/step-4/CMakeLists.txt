cmake_minimum_required(VERSION 3.21)
project(step-4 CXX)

find_package(steklov 0.1 REQUIRED)
add_executable(step-4 step-4.cc)
target_link_libraries(step-4 PRIVATE steklov::steklov)
