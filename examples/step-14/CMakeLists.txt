cmake_minimum_required(VERSION 3.21)
project(step-14 CXX)

find_package(steklov 0.2 REQUIRED)
add_executable(step-14 step-14.cc)
target_link_libraries(step-14 PRIVATE steklov::steklov)
configure_file(cable.geo cable.geo COPYONLY)
