find_package(SQLite3 3.34 REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

add_library(pleat_index STATIC
  database.cpp
  database_blocks.cpp
  database_files.cpp
  inode_packing.cpp
  pages/buffered_pages.cpp
  pages/database_file.cpp
  pages/write_ahead_log.cpp
  schema.cpp
  scratch_table.cpp
  sqlite.cpp
  vfs.cpp)
target_include_directories(pleat_index
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
  PRIVATE ${PROJECT_SOURCE_DIR}/codecs)
target_compile_features(pleat_index PUBLIC cxx_std_20)
target_link_libraries(pleat_index PRIVATE SQLite::SQLite3 PkgConfig::xxhash)
