# The GPU back end is a module that the library loads on demand (source/leaf/backends/make_backend.cc), so
# nothing of CUDA's enters the library's link interface.

set(STEKLOV_WITH_CUDA AUTO CACHE STRING "Build the CUDA module: AUTO, ON or OFF")
set_property(CACHE STEKLOV_WITH_CUDA PROPERTY STRINGS AUTO ON OFF)
string(TOUPPER "${STEKLOV_WITH_CUDA}" with_cuda)
if(NOT with_cuda MATCHES "^(AUTO|ON|OFF|TRUE|FALSE|YES|NO|1|0)$")
  message(FATAL_ERROR "STEKLOV_WITH_CUDA is '${STEKLOV_WITH_CUDA}', not AUTO, ON or OFF.")
elseif(NOT with_cuda)
  message(STATUS "CUDA module: off")
  return()
endif()

find_package(CUDAToolkit 11.8 QUIET)
if(CUDAToolkit_FOUND AND TARGET CUDA::cublas AND TARGET CUDA::cusolver)
  include(CheckLanguage)
  check_language(CUDA)
  set(toolkit_works ${CMAKE_CUDA_COMPILER})
endif()
if(NOT toolkit_works)
  set(needs "the CUDA toolkit 11.8 or newer, with cuBLAS, cuSOLVER and a working nvcc on the PATH")
  if(NOT with_cuda STREQUAL "AUTO")
    message(FATAL_ERROR "STEKLOV_WITH_CUDA=ON needs ${needs}.")
  endif()
  message(STATUS "CUDA module: off, because it needs ${needs}")
  return()
endif()

# deal.II's package overwrites the variable, so the user's choice is read from the cache.
set(CMAKE_CUDA_ARCHITECTURES $CACHE{CMAKE_CUDA_ARCHITECTURES})
if(NOT CMAKE_CUDA_ARCHITECTURES)
  set(CMAKE_CUDA_ARCHITECTURES "$ENV{CUDAARCHS}")
endif()
if(NOT CMAKE_CUDA_ARCHITECTURES)
  # The last entry brings PTX, which the driver compiles for newer devices.
  set(CMAKE_CUDA_ARCHITECTURES 75-real 80-real 90)
  if(CUDAToolkit_VERSION VERSION_LESS 13) # The last to know the paper's V100.
    list(PREPEND CMAKE_CUDA_ARCHITECTURES 70-real)
  endif()
endif()
enable_language(CUDA)
message(STATUS "CUDA module: CUDA ${CUDAToolkit_VERSION}, for ${CMAKE_CUDA_ARCHITECTURES}")

# All but the launch. The tests link these very objects against their stand-in.
add_library(steklov_cuda_host OBJECT backend.cc gpu_eliminator.cc gpu_waves.cc module.cc runtime.cc)
steklov_compile_in_units(steklov_cuda_host host=cuda)
target_include_directories(steklov_cuda_host PUBLIC ${PROJECT_SOURCE_DIR}/include
                                             INTERFACE ${PROJECT_SOURCE_DIR})
target_include_directories(steklov_cuda_host SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(steklov_cuda_host PRIVATE steklov::deal_ii) # For MPI's header.

# nvcc takes none of the host compiler's options.
add_library(steklov_cuda_launch OBJECT launch.cu)
set_target_properties(steklov_cuda_launch PROPERTIES CUDA_STANDARD 17 COMPILE_OPTIONS "")
set_target_properties(steklov_cuda_host steklov_cuda_launch PROPERTIES POSITION_INDEPENDENT_CODE ON)

# The version in the name keeps the library from loading another release's module.
add_library(steklov_cuda MODULE $<TARGET_OBJECTS:steklov_cuda_host>
                                $<TARGET_OBJECTS:steklov_cuda_launch>)
target_link_libraries(steklov_cuda PRIVATE steklov CUDA::cudart_static CUDA::cublas CUDA::cusolver)
target_link_options(steklov_cuda PRIVATE LINKER:--no-undefined)
set_target_properties(steklov_cuda PROPERTIES
  OUTPUT_NAME $<TARGET_FILE_BASE_NAME:steklov>_cuda-${PROJECT_VERSION}
  LIBRARY_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:steklov>
  LINKER_LANGUAGE CXX
  INSTALL_RPATH_USE_LINK_PATH ON)
target_compile_definitions(steklov PRIVATE STEKLOV_CUDA_MODULE="$<TARGET_FILE_NAME:steklov_cuda>")

if(STEKLOV_INSTALL)
  install(TARGETS steklov_cuda LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
