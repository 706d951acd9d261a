# One precompiled header of deal.II, shared by the library and all our targets that link it. It
# names no header of Steklov's, so it is built once, and ccache shares it between checkouts.

set(headers
    base/function.h base/function_parser.h base/mpi.h base/multithread_info.h
    base/parameter_handler.h base/quadrature_lib.h base/symmetric_tensor.h base/tensor_function.h
    base/thread_management.h distributed/shared_tria.h distributed/tria.h dofs/dof_handler.h
    dofs/dof_tools.h fe/fe_dgq.h fe/fe_q.h fe/fe_values.h fe/mapping_q.h grid/grid_generator.h
    grid/grid_tools.h grid/manifold_lib.h lac/affine_constraints.h lac/linear_operator.h
    lac/vector.h numerics/data_out.h)
list(TRANSFORM headers REPLACE "(.+)" "<deal.II/\\1>")

file(CONFIGURE OUTPUT precompiled.cc CONTENT "")
add_library(steklov_precompiled OBJECT ${PROJECT_BINARY_DIR}/precompiled.cc)
target_link_libraries(steklov_precompiled PRIVATE steklov::deal_ii)
if(STEKLOV_BUILD_TESTS)
  list(APPEND headers <gtest/gtest.h>)
  target_link_libraries(steklov_precompiled PRIVATE GTest::gtest)
endif()
target_precompile_headers(steklov_precompiled PRIVATE ${headers})

function(steklov_share_precompiled_header directory)
  get_directory_property(targets DIRECTORY ${directory} BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    get_target_property(links ${target} LINK_LIBRARIES)
    if(type STREQUAL "INTERFACE_LIBRARY" OR target MATCHES "^steklov_precompiled$"
       OR NOT links MATCHES "(^|;)steklov(::steklov|::deal_ii|_command[a-z_]*|_test_main)?(;|$)")
      continue()
    endif()
    target_precompile_headers(${target} REUSE_FROM steklov_precompiled)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
      target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fpch-preprocess>) # ccache
    endif()
    # The compiler refuses the header unless GoogleTest's macros are the same here.
    target_compile_options(${target} PRIVATE
        $<$<COMPILE_LANGUAGE:CXX>:$<TARGET_PROPERTY:steklov_precompiled,COMPILE_OPTIONS>>)
    target_compile_definitions(${target} PRIVATE
                               $<TARGET_PROPERTY:steklov_precompiled,COMPILE_DEFINITIONS>)
  endforeach()
  get_directory_property(children DIRECTORY ${directory} SUBDIRECTORIES)
  foreach(child IN LISTS children)
    steklov_share_precompiled_header(${child})
  endforeach()
endfunction()

steklov_share_precompiled_header(${PROJECT_SOURCE_DIR})

# Loading the header takes longer than compiling a file of the numerical core, which never needs it.
function(steklov_needs_deal_ii file result)
  file(STRINGS ${file} lines REGEX "^#include (<deal.II/|<steklov/|\")")
  set(${result} TRUE PARENT_SCOPE)
  foreach(line IN LISTS lines)
    string(REGEX REPLACE ".*<(.*)>.*" "${PROJECT_SOURCE_DIR}/include/\\1" header "${line}")
    string(REGEX REPLACE ".*\"(.*)\".*" "${PROJECT_SOURCE_DIR}/source/\\1" header "${header}")
    set(needs TRUE)
    if(EXISTS ${header})
      steklov_needs_deal_ii(${header} needs)
    endif()
    if(needs)
      return()
    endif()
  endforeach()
  set(${result} FALSE PARENT_SCOPE)
endfunction()

get_target_property(library_sources steklov SOURCES)
foreach(file IN LISTS library_sources)
  if(EXISTS ${file})
    steklov_needs_deal_ii(${file} needs)
    if(NOT needs)
      set_source_files_properties(${file} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
    endif()
  endif()
endforeach()
