# deal.II may use a bundled muParser, whose headers it does not install.
find_path(MUPARSER_INCLUDE_DIR muParser.h)
find_library(MUPARSER_LIBRARY muparser)
if(NOT MUPARSER_INCLUDE_DIR OR NOT MUPARSER_LIBRARY)
  message(FATAL_ERROR "The program steklov needs muParser (on Debian, libmuparser-dev). For the "
                      "library alone, set STEKLOV_BUILD_COMMAND and STEKLOV_BUILD_TESTS to OFF.")
endif()

# The Python package has all but the parts that belong to a program of its own.
set(program_sources huge_pages.cc interrupts.cc main.cc)
file(GLOB_RECURSE command_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)
list(REMOVE_ITEM command_sources ${program_sources})
add_library(steklov_command_parts OBJECT ${command_sources})
target_include_directories(steklov_command_parts SYSTEM PRIVATE ${MUPARSER_INCLUDE_DIR})
target_link_libraries(steklov_command_parts PUBLIC steklov::steklov PRIVATE ${MUPARSER_LIBRARY})
target_compile_definitions(steklov_command_parts PUBLIC STEKLOV_VERSION="${PROJECT_VERSION}")
steklov_compile_in_units(steklov_command_parts text=command deal_ii=command)

if(STEKLOV_BUILD_COMMAND OR STEKLOV_BUILD_TESTS)
  add_executable(steklov_command ${program_sources})
  target_link_libraries(steklov_command PRIVATE steklov_command_parts ${CMAKE_DL_LIBS})
  set_target_properties(steklov_command PROPERTIES OUTPUT_NAME steklov
                                                   RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
