pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

add_library(pleat_fuzz_target OBJECT stream_fuzzer.cpp)
target_include_directories(pleat_fuzz_target
  PRIVATE ${PROJECT_SOURCE_DIR}/codecs ${PROJECT_SOURCE_DIR}/streams)
target_link_libraries(pleat_fuzz_target PUBLIC pleat::streams pleat_test_samples PkgConfig::xxhash)

add_executable(fuzz_replay replay.cpp)
target_link_libraries(fuzz_replay PRIVATE pleat_fuzz_target)
add_test(NAME fuzz_replay COMMAND fuzz_replay)

# The fuzzer itself, where everything is compiled to report its coverage.
if(PLEAT_SANITIZE MATCHES "fuzzer-no-link")
  add_executable(stream_fuzzer)
  target_link_libraries(stream_fuzzer PRIVATE pleat_fuzz_target)
  target_link_options(stream_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
