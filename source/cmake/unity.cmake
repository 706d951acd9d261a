# Compiles many source files as one. Reading deal.II's headers takes longer than compiling most of
# our files does, and so does instantiating the standard library's templates again in each.

# Sets `result` to whether a file includes one of deal.II's headers, directly or through ours.
function(steklov_sees_deal_ii file result)
  get_property(answer GLOBAL PROPERTY "sees_deal_ii ${file}")
  if("${answer}" STREQUAL "")
    set(answer FALSE)
    file(STRINGS ${file} lines REGEX "^#include (<deal.II/|<steklov/|\")")
    foreach(line IN LISTS lines)
      string(REGEX REPLACE ".*<(.*)>.*" "${PROJECT_SOURCE_DIR}/include/\\1" header "${line}")
      string(REGEX REPLACE ".*\"(.*)\".*" "${PROJECT_SOURCE_DIR}/source/\\1" header "${header}")
      if(line MATCHES "<deal.II/")
        set(answer TRUE)
      elseif(NOT answer AND EXISTS ${header})
        steklov_sees_deal_ii(${header} answer)
      endif()
    endforeach()
    set_property(GLOBAL PROPERTY "sees_deal_ii ${file}" ${answer})
  endif()
  set(${result} ${answer} PARENT_SCOPE)
endfunction()

# Each of the further arguments is a unit, as in "name=folder|folder". It gets the target's files
# in those folders that do not see deal.II or, if its name starts with deal_ii, those that do. The
# names in the anonymous namespaces of one unit must differ.
function(steklov_compile_in_units target)
  if(NOT STEKLOV_UNITY)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC takes the included files for headers, in which a local type would be a mistake.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(files ${target} SOURCES)
  foreach(file IN LISTS files)
    get_filename_component(path ${file} ABSOLUTE)
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR} ${path})
    steklov_sees_deal_ii(${path} sees_deal_ii)
    foreach(unit IN LISTS ARGN)
      string(REGEX MATCH "^((deal_ii)?[a-z_]*)=(.*)" unit ${unit})
      set(group ${CMAKE_MATCH_1})
      string(COMPARE EQUAL "${CMAKE_MATCH_2}" deal_ii is_for_deal_ii)
      if(((sees_deal_ii AND is_for_deal_ii) OR NOT (sees_deal_ii OR is_for_deal_ii))
         AND name MATCHES "^(source/)?(${CMAKE_MATCH_3})/")
        set_source_files_properties(${file} PROPERTIES UNITY_GROUP ${group})
      endif()
    endforeach()
  endforeach()
endfunction()
