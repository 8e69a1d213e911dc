pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

add_library(pleat_stream_fuzzing OBJECT stream_fuzzer.cpp)
target_include_directories(pleat_stream_fuzzing
  PRIVATE ${PROJECT_SOURCE_DIR}/codecs ${PROJECT_SOURCE_DIR}/streams)
target_link_libraries(pleat_stream_fuzzing PUBLIC pleat::streams pleat_test_samples PkgConfig::xxhash)

add_library(pleat_archive_fuzzing OBJECT archive_fuzzer.cpp)
target_link_libraries(pleat_archive_fuzzing PUBLIC pleat_test_store)

foreach(target IN ITEMS stream archive)
  add_executable(${target}_fuzz_replay replay.cpp)
  target_link_libraries(${target}_fuzz_replay PRIVATE pleat_${target}_fuzzing)
  add_test(NAME ${target}_fuzz_replay COMMAND ${target}_fuzz_replay)

  # The fuzzer itself, where everything is compiled to report its coverage.
  if(PLEAT_SANITIZE MATCHES "fuzzer-no-link")
    add_executable(${target}_fuzzer)
    target_link_libraries(${target}_fuzzer PRIVATE pleat_${target}_fuzzing)
    target_link_options(${target}_fuzzer PRIVATE -fsanitize=fuzzer)
  endif()
endforeach()
