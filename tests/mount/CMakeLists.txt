add_library(pleat_test_mount STATIC sandbox.cpp)
target_include_directories(pleat_test_mount PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_compile_definitions(pleat_test_mount PRIVATE PLEAT_PROGRAM="$<TARGET_FILE:pleat>")
target_link_libraries(pleat_test_mount PUBLIC pleat_fs_store pleat_test_samples GTest::gmock)
add_dependencies(pleat_test_mount pleat)

pleat_add_test(mount_test
  SOURCES caches_test.cpp commands_test.cpp copies_test.cpp permissions_test.cpp posix_test.cpp
    programs_test.cpp system_test.cpp
  LIBRARIES pleat_test_mount)
pleat_add_test(pack_test SOURCES pack_test.cpp LIBRARIES pleat_test_mount)
pleat_add_test(mount_faults_test CONCURRENT
  SOURCES faults_test.cpp full_disk_test.cpp namespaces_test.cpp
  LIBRARIES pleat_test_mount)
# A sanitizer's runtime needs memory and descriptors of its own, and aborts when it gets none.
if(NOT PLEAT_SANITIZE)
  pleat_add_test(limits_test SOURCES limits_test.cpp LIBRARIES pleat_test_mount)
endif()
