add_library(pleat_test_samples STATIC ../support/samples.cpp)
target_include_directories(pleat_test_samples PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(pleat_test_samples PUBLIC pleat::codecs)

pleat_add_test(codecs_test
  SOURCES bilevel_test.cpp block_test.cpp bwt_test.cpp choice_test.cpp delta_test.cpp lz_test.cpp
          table_test.cpp
  LIBRARIES pleat::codecs pleat_test_samples)
# These tests also reach the parts behind the public header.
target_include_directories(codecs_test PRIVATE ${PROJECT_SOURCE_DIR}/codecs)
if(PLEAT_SANITIZE)
  target_compile_definitions(codecs_test PRIVATE PLEAT_SANITIZED)
endif()
