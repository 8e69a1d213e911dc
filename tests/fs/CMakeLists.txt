find_package(fmt REQUIRED)

add_library(pleat_test_store STATIC
  ../support/simulated_disk.cpp ../support/test_archive.cpp ../support/test_store.cpp)
target_include_directories(pleat_test_store
  PUBLIC ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/codecs)
target_link_libraries(pleat_test_store PUBLIC pleat_volume pleat_test_samples fmt::fmt)

pleat_add_test(model_test
  SOURCES history_test.cpp model.cpp model_test.cpp random_operations.cpp
  LIBRARIES pleat_test_store)
pleat_add_test(volume_test
  SOURCES damage_test.cpp file_data_test.cpp last_copy_test.cpp settler_test.cpp store_test.cpp
  LIBRARIES pleat_test_store)
pleat_add_test(archive_test CONCURRENT
  SOURCES archive_test.cpp hostile_archive_test.cpp
  LIBRARIES pleat_test_store)
pleat_add_test(concurrency_test CONCURRENT SOURCES concurrency_test.cpp LIBRARIES pleat_test_store)

if(NOT PLEAT_SANITIZE)
  add_test(NAME package_volume
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package_test.sh ${PROJECT_SOURCE_DIR}
                   ${PROJECT_BINARY_DIR} ${CMAKE_CXX_COMPILER})
endif()
