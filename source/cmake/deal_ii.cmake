# Turns a deal.II that find_package has found into a target. Installed with the package.

# Stops with a list of all that this deal.II lacks.
function(steklov_check_deal_ii)
  set(faults "")
  foreach(feature MPI P4EST PETSC MUPARSER)
    if(NOT DEAL_II_WITH_${feature})
      string(APPEND faults "  - it lacks ${feature}: configure it with -DDEAL_II_WITH_${feature}=ON\n")
    endif()
  endforeach()
  if(DEAL_II_WITH_PETSC AND NOT DEAL_II_PETSC_WITH_MUMPS)
    string(APPEND faults "  - its PETSc lacks MUMPS: configure PETSc with --with-mumps or "
                         "--download-mumps\n")
  endif()
  if(DEAL_II_WITH_PETSC AND DEAL_II_PETSC_WITH_COMPLEX)
    string(APPEND faults "  - its PETSc is complex: configure PETSc with --with-scalar-type=real "
                         "(complex problems do not go through PETSc)\n")
  endif()
  if(faults)
    message(FATAL_ERROR "Steklov cannot use the deal.II ${DEAL_II_VERSION} in ${DEAL_II_PATH}:\n"
                        "${faults}Rebuild it, or name another with -DDEAL_II_DIR=/its/prefix.")
  endif()
endfunction()

# Defines steklov::deal_ii for deal.II's DEBUG or RELEASE library. deal.II's own dealii::dealii is
# missing in 9.4, and links nothing in a project that has no build type.
function(steklov_import_deal_ii flavor)
  add_library(steklov::deal_ii INTERFACE IMPORTED)
  if(DEAL_II_VERSION VERSION_LESS 9.5)
    target_include_directories(steklov::deal_ii INTERFACE ${DEAL_II_INCLUDE_DIRS})
    target_compile_definitions(steklov::deal_ii INTERFACE ${DEAL_II_USER_DEFINITIONS}
                                                          ${DEAL_II_USER_DEFINITIONS_${flavor}})
    target_link_libraries(steklov::deal_ii INTERFACE ${DEAL_II_LIBRARIES_${flavor}})
  else()
    target_link_libraries(steklov::deal_ii INTERFACE ${DEAL_II_TARGET_${flavor}})
  endif()
  target_compile_definitions(steklov::deal_ii INTERFACE OMPI_SKIP_MPICXX)
  target_compile_features(steklov::deal_ii INTERFACE cxx_std_17)

  # deal.II's headers need its standard, instruction set and threading flags. Warnings,
  # optimization, debug symbols and hardening are the user's choice.
  separate_arguments(flags UNIX_COMMAND "${DEAL_II_CXX_FLAGS} ${DEAL_II_CXX_FLAGS_${flavor}}")
  if(flags MATCHES "-std=[a-z]+\\+\\+(2[0-9])")
    target_compile_features(steklov::deal_ii INTERFACE cxx_std_${CMAKE_MATCH_1})
  endif()
  list(FILTER flags EXCLUDE REGEX
       "^-([WOg]|pedantic|std=|D_FORTIFY|f(PIC|unroll|stack-|lto|[a-z]+-prefix-map))")
  if(flags)
    list(JOIN flags " " flags)
    target_compile_options(steklov::deal_ii INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:SHELL:${flags}>")
  endif()
  string(STRIP "${DEAL_II_LINKER_FLAGS}" flags)
  # Debian 13's deal.II names the linker that it was built with, but does not install it.
  if(flags MATCHES "-fuse-ld=([a-z]+)")
    find_program(STEKLOV_DEAL_II_LINKER ld.${CMAKE_MATCH_1})
    if(NOT STEKLOV_DEAL_II_LINKER)
      string(REGEX REPLACE " ?-fuse-ld=[a-z]+" "" flags "${flags}")
    endif()
  endif()
  if(flags)
    target_link_options(steklov::deal_ii INTERFACE "SHELL:${flags}")
  endif()
endfunction()
