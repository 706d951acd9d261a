# deal.II may use a bundled muParser, whose headers it does not install.
find_path(MUPARSER_INCLUDE_DIR muParser.h)
find_library(MUPARSER_LIBRARY muparser)
if(NOT MUPARSER_INCLUDE_DIR OR NOT MUPARSER_LIBRARY)
  message(FATAL_ERROR "The program steklov needs muParser (on Debian, libmuparser-dev). For the "
                      "library alone, set STEKLOV_BUILD_COMMAND and STEKLOV_BUILD_TESTS to OFF.")
endif()

file(GLOB_RECURSE command_sources CONFIGURE_DEPENDS *.cc)
add_executable(steklov_command ${command_sources})
target_include_directories(steklov_command SYSTEM PRIVATE ${MUPARSER_INCLUDE_DIR})
target_link_libraries(steklov_command PRIVATE steklov ${MUPARSER_LIBRARY} ${CMAKE_DL_LIBS})
target_compile_definitions(steklov_command PRIVATE STEKLOV_VERSION="${PROJECT_VERSION}")
steklov_compile_in_units(steklov_command text=command deal_ii=command)
set_target_properties(steklov_command PROPERTIES OUTPUT_NAME steklov
                                                 RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
