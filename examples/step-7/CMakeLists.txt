cmake_minimum_required(VERSION 3.21)
project(step-7 CXX)

find_package(steklov 0.1 REQUIRED)
add_executable(step-7 step-7.cc)
target_link_libraries(step-7 PRIVATE steklov::steklov)
configure_file(plate.msh plate.msh COPYONLY)
