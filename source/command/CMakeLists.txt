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
# Only these use deal.II.
list(FILTER command_sources EXCLUDE REGEX "/(generators|grids|main|mesh|run)\\.cc$")
set_source_files_properties(${command_sources} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
set_source_files_properties(main.cc PROPERTIES
                            COMPILE_DEFINITIONS STEKLOV_VERSION="${PROJECT_VERSION}")
set_target_properties(steklov_command PROPERTIES OUTPUT_NAME steklov
                                                 RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
