cmake_minimum_required(VERSION 3.21)
project(step-8 CXX)

find_package(steklov 0.1 REQUIRED)
add_executable(step-8 step-8.cc)
target_link_libraries(step-8 PRIVATE steklov::steklov)
