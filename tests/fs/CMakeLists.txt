find_package(fmt REQUIRED)

add_library(pleat_test_store STATIC
  ../support/simulated_disk.cpp ../support/test_archive.cpp ../support/test_store.cpp)
target_include_directories(pleat_test_store
  PUBLIC ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/codecs)
target_link_libraries(pleat_test_store
  PUBLIC pleat_volume pleat_fs_check pleat_fs_transfer pleat_test_samples fmt::fmt)

pleat_add_test(model_test
  SOURCES store/history_test.cpp volume/model.cpp volume/model_test.cpp volume/random_operations.cpp
  LIBRARIES pleat_test_store)
pleat_add_test(volume_test
  SOURCES base/printable_test.cpp check/damage_test.cpp disk/disk_test.cpp format/record_test.cpp
    settle/last_copy_test.cpp settle/random_access_test.cpp settle/settler_test.cpp store/block_cache_test.cpp
    store/many_segments_test.cpp store/segment_set_test.cpp volume/file_data_test.cpp
    volume/long_jobs_test.cpp base/containers_test.cpp
  LIBRARIES pleat_test_store)
pleat_add_test(archive_test CONCURRENT
  SOURCES archive/archive_test.cpp archive/hostile_archive_test.cpp
  LIBRARIES pleat_test_store)
pleat_add_test(concurrency_test CONCURRENT
  SOURCES volume/concurrency_test.cpp
  LIBRARIES pleat_test_store)

if(NOT PLEAT_SANITIZE)
  add_test(NAME package_volume
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/library/package_test.sh ${PROJECT_SOURCE_DIR}
                   ${PROJECT_BINARY_DIR} ${CMAKE_CXX_COMPILER})
endif()
