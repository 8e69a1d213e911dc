# None of these runs anything that the sanitizers have not seen elsewhere.
if(PLEAT_SANITIZE)
  return()
endif()

function(add_package_test name script)
  add_test(NAME package_${name}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${PROJECT_BINARY_DIR} ${ARGN})
  set_tests_properties(package_${name} PROPERTIES TIMEOUT 300)
endfunction()

add_package_test(manual manual_test.sh)
add_package_test(bash_completion completion_test.sh bash)
add_package_test(zsh_completion completion_test.sh zsh)
if(EXISTS /etc/debian_version)
  add_package_test(deb deb_test.sh ${PROJECT_SOURCE_DIR})
endif()
