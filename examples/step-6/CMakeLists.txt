cmake_minimum_required(VERSION 3.21)
project(step-6 CXX)

find_package(steklov 0.1 REQUIRED)
add_executable(step-6 step-6.cc)
target_link_libraries(step-6 PRIVATE steklov::steklov)
