# A user's project. It builds and runs each example in the docs against an installed pleat; or,
# given PLEAT_REPOSITORY, the first of them against one that it takes in with FetchContent.
cmake_minimum_required(VERSION 3.22)
project(pleat_user LANGUAGES CXX)
enable_testing()

if(PLEAT_REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(pleat GIT_REPOSITORY ${PLEAT_REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(pleat)
else()
  find_package(pleat 0.1 CONFIG REQUIRED)
endif()

set(count 0)
foreach(page IN ITEMS streams stages ../README)
  file(READ ${PLEAT_DOCS}/${page}.md rest)
  while(rest MATCHES "```cpp\n([^`]*)```(.*)" AND NOT (PLEAT_REPOSITORY AND count EQUAL 1))
    math(EXPR count "${count} + 1")
    set(rest "${CMAKE_MATCH_2}")
    file(WRITE ${PROJECT_BINARY_DIR}/example_${count}.cpp "${CMAKE_MATCH_1}")
    add_executable(example_${count} ${PROJECT_BINARY_DIR}/example_${count}.cpp)
    target_compile_options(example_${count}
      PRIVATE -Wall -Wextra -Wno-missing-field-initializers -Werror)
    target_link_libraries(example_${count} PRIVATE pleat::streams)
    add_test(NAME example_${count} COMMAND example_${count})
  endwhile()
endforeach()
