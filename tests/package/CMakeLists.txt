# Uses Steklov as other projects do. None of these compiles the library again.
set(checks unfit_deal_ii fetch_content)
if(STEKLOV_INSTALL)
  list(APPEND checks install cpack)
  if(STEKLOV_BUILD_PYTHON)
    list(APPEND checks pip)
  endif()
  if(has_debians_deal_ii)
    list(APPEND checks deb)
  endif()
endif()
foreach(check IN LISTS checks)
  add_test(NAME package.${check}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check.sh ${check} ${PROJECT_BINARY_DIR})
  set_tests_properties(package.${check} PROPERTIES
                       LABELS package TIMEOUT 900 ENVIRONMENT "${STEKLOV_TEST_ENVIRONMENT}")
endforeach()
