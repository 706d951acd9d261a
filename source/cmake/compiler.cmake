# Flags for Steklov's own targets. They do not reach a project that includes this one.

if(NOT CMAKE_CXX_STANDARD OR CMAKE_CXX_STANDARD LESS 17)
  set(CMAKE_CXX_STANDARD 17)
endif()

# The time goes into BLAS and MUMPS; -O3 would only slow the compiler.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

# -fPIC for programs too, so that they can share the library's precompiled header.
# Wide vectors pass only between inlined functions, so GCC's note on their ABI does not apply.
set(flags -fPIC -Wall -Wextra -Wno-psabi)
if(NOT CMAKE_BUILD_TYPE)
  list(APPEND flags -O2)
endif()
# Newer GCCs see an overflow that cannot happen in deal.II's inline TriaAccessor::diameter().
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
  list(APPEND flags -Wno-stringop-overflow)
endif()
if(STEKLOV_WERROR)
  list(APPEND flags -Werror)
endif()
set(sanitizers "")
if(STEKLOV_SANITIZE)
  set(sanitizers -fsanitize=address -fsanitize=undefined)
  list(APPEND flags ${sanitizers} -fno-sanitize-recover=undefined -fno-omit-frame-pointer -g1)
  add_link_options("$<HOST_LINK:${sanitizers}>")
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${flags}>")

# deal.II lists some hundred libraries, of which Steklov calls a few.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  add_link_options("$<HOST_LINK:LINKER:--as-needed>")
endif()

# An installed program finds its library, and the library a deal.II outside the system's paths.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
list(APPEND CMAKE_INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
