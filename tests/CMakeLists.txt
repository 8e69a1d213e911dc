find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

# Most of the time for a file here goes to GoogleTest's headers, so a target's files build as one.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# The programs that ThreadSanitizer runs.
add_custom_target(concurrent_tests)

# pleat_add_test(NAME [CONCURRENT] SOURCES file... LIBRARIES target...)
# One GoogleTest program, one CTest test.
function(pleat_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "CONCURRENT" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gmock GTest::gtest_main)
  # Test bodies are large and mostly run once: optimising them costs more than it saves.
  target_compile_options(${name} PRIVATE -O0)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900)
  if(arg_CONCURRENT)
    set_tests_properties(${name} PROPERTIES LABELS concurrent)
    add_dependencies(concurrent_tests ${name})
  endif()
endfunction()

find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME layout COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/layout_test.py)

add_subdirectory(codecs)
add_subdirectory(stages)
add_subdirectory(streams)
add_subdirectory(index)
add_subdirectory(fs)
add_subdirectory(fixtures)
add_subdirectory(mount)
add_subdirectory(fuzz)
add_subdirectory(package)
