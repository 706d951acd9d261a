cmake_minimum_required(VERSION 3.21)
project(step-10 CXX)

find_package(steklov 0.2 REQUIRED)
add_executable(step-10 step-10.cc)
target_link_libraries(step-10 PRIVATE steklov::steklov)
