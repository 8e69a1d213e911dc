pleat_add_test(stages_test
  SOURCES pipeline_test.cpp worked_examples_test.cpp
  LIBRARIES pleat::codecs pleat_test_samples)
target_include_directories(stages_test PRIVATE ${PROJECT_SOURCE_DIR}/codecs)
