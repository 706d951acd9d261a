# A user's project. It takes an installed Steklov or, given REPOSITORY, fetches one.
cmake_minimum_required(VERSION 3.21)
project(user CXX)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(steklov GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(steklov)
else()
  find_package(steklov 0.1 REQUIRED)
endif()

add_executable(user user.cc)
target_link_libraries(user PRIVATE steklov::steklov)
