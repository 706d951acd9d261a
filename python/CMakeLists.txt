# The Python package. Outside pip, it is laid out in python-package/ of the build folder.

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir OUTPUT_VARIABLE pybind11_hint
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_hint})

file(GLOB core_sources CONFIGURE_DEPENDS core/*.cc)
Python_add_library(steklov_python MODULE WITH_SOABI ${core_sources})
target_link_libraries(steklov_python PRIVATE steklov_command_parts pybind11::headers)
# This keeps pybind11's types apart from those of other packages.
set_target_properties(steklov_python PROPERTIES OUTPUT_NAME _core CXX_VISIBILITY_PRESET hidden
                                                UNITY_BUILD ${STEKLOV_UNITY} UNITY_BUILD_MODE GROUP)
target_compile_options(steklov_python PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
set_source_files_properties(core/meshes.cc core/solvers.cc PROPERTIES UNITY_GROUP deal_ii)
set_source_files_properties(core/conversions.cc core/jobs.cc core/module.cc
                            PROPERTIES UNITY_GROUP python)

if(NOT SKBUILD)
  set(package ${PROJECT_BINARY_DIR}/python-package/steklov)
  set_target_properties(steklov_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
  file(MAKE_DIRECTORY ${package})
  file(GLOB files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/steklov steklov/*.py*
       steklov/py.typed)
  foreach(file IN LISTS files)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/steklov/${file} ${package}/${file} SYMBOLIC)
  endforeach()
  return()
endif()

# The library finds its importer and its CUDA module beside itself. A wheel holds no links, so the
# library's name has no version.
foreach(target steklov_python steklov steklov_import steklov_cuda)
  if(TARGET ${target})
    set_property(TARGET ${target} PROPERTY VERSION)
    set_property(TARGET ${target} PROPERTY SOVERSION)
    set_target_properties(${target} PROPERTIES INSTALL_RPATH $ORIGIN)
    install(TARGETS ${target} DESTINATION steklov)
  endif()
endforeach()
