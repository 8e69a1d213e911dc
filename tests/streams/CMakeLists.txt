find_package(Boost CONFIG REQUIRED COMPONENTS iostreams)

pleat_add_test(streams_test
  SOURCES filters_test.cpp format_test.cpp fstream_test.cpp
  LIBRARIES pleat::streams pleat_test_samples Boost::iostreams)

pleat_add_test(stream_threads_test CONCURRENT
  SOURCES threads_test.cpp
  LIBRARIES pleat::streams pleat_test_samples)

add_test(NAME stream_commands
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/commands_test.sh $<TARGET_FILE:pleat>)

# A user's project would need the sanitizers' flags too.
if(NOT PLEAT_SANITIZE)
  foreach(way IN ITEMS find_package FetchContent)
    add_test(NAME package_${way}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package_test.sh ${way} ${PROJECT_SOURCE_DIR}
                     ${PROJECT_BINARY_DIR} ${CMAKE_CXX_COMPILER})
  endforeach()
endif()
