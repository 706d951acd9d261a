# One precompiled header of deal.II, shared by the tests and the tutorial. It names no header of
# Steklov's, so it is built once, and ccache shares it between checkouts.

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
target_link_libraries(steklov_precompiled PRIVATE steklov::deal_ii GTest::gtest)
target_precompile_headers(steklov_precompiled PRIVATE ${headers} <gtest/gtest.h>)

function(steklov_share_precompiled_header directory)
  get_directory_property(targets DIRECTORY ${directory} BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    get_target_property(links ${target} LINK_LIBRARIES)
    if(type STREQUAL "INTERFACE_LIBRARY" 
       OR NOT links MATCHES "(^|;)steklov(::steklov|::deal_ii|_test_main)?(;|$)")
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

steklov_share_precompiled_header(${PROJECT_SOURCE_DIR}/tests)
