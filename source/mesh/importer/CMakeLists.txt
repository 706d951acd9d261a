# Gmsh and netCDF are optional, and only this program links them. It lies beside the library.
add_executable(steklov_import main.cc)
target_include_directories(steklov_import PRIVATE ${PROJECT_SOURCE_DIR}/include)
set_target_properties(steklov_import PROPERTIES OUTPUT_NAME steklov-import-${PROJECT_VERSION}
                                                RUNTIME_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:steklov>)
add_dependencies(steklov steklov_import)
set_property(SOURCE ${PROJECT_SOURCE_DIR}/source/mesh/formats/importer.cc TARGET_DIRECTORY steklov
             APPEND PROPERTY COMPILE_DEFINITIONS STEKLOV_IMPORTER="steklov-import-${PROJECT_VERSION}")

function(steklov_import_with name source)
  string(TOUPPER ${name} NAME)
  option(STEKLOV_WITH_${NAME} "Read mesh files through ${name}, if it is found" ON)
  find_path(STEKLOV_${NAME}_INCLUDE_DIR ${name}.h)
  find_library(STEKLOV_${NAME}_LIBRARY ${name})
  if(NOT STEKLOV_WITH_${NAME} OR NOT STEKLOV_${NAME}_INCLUDE_DIR OR NOT STEKLOV_${NAME}_LIBRARY)
    message(STATUS "Mesh files through ${name}: off")
    return()
  endif()
  target_sources(steklov_import PRIVATE ${source})
  target_compile_definitions(steklov_import PRIVATE STEKLOV_WITH_${NAME})
  target_include_directories(steklov_import SYSTEM PRIVATE ${STEKLOV_${NAME}_INCLUDE_DIR})
  target_link_libraries(steklov_import PRIVATE ${STEKLOV_${NAME}_LIBRARY})
endfunction()
steklov_import_with(gmsh gmsh.cc)
steklov_import_with(netcdf exodus.cc)

if(STEKLOV_INSTALL)
  install(TARGETS steklov_import RUNTIME DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
