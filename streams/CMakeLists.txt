find_package(Boost 1.74 CONFIG REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

add_library(pleat_streams STATIC
  compressor.cpp
  decompressor.cpp
  devices.cpp
  file.cpp
  file_sink.cpp
  filter_core.cpp
  format.cpp
  ifstream.cpp
  job_queue.cpp
  ofstream.cpp
  seek_index.cpp
  unix_z.cpp)
add_library(pleat::streams ALIAS pleat_streams)
set_target_properties(pleat_streams PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME streams)
target_include_directories(pleat_streams
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${PROJECT_SOURCE_DIR}/codecs)
# The parts of Boost.Iostreams that the filters use are all in its headers.
target_link_libraries(pleat_streams
  PUBLIC pleat_codecs Boost::headers
  PRIVATE PkgConfig::xxhash Threads::Threads)

install(TARGETS pleat_streams EXPORT pleat_targets ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/pleat DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
