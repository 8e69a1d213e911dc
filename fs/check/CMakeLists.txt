# Checking and repair. They work on the rows and blocks of a store, below the level of files. Start
# at check.hpp.

pleat_add_layer(pleat_fs_check USES pleat_fs_archive SOURCES
  audit.cpp
  check.cpp
  damaged_files.cpp
  divergence.cpp
  lost_and_found.cpp
  repair.cpp
  salvage.cpp
  structure.cpp
  verify_blocks.cpp)
