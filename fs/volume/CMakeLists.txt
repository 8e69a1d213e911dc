# Files and directories with the behaviour that POSIX asks for, and the background threads of a
# writable store. Start at volume.hpp.

pleat_add_layer(pleat_fs_volume USES pleat_fs_settle SOURCES
  acl.cpp
  attributes.cpp
  background.cpp
  file_data.cpp
  lookup.cpp
  prefetcher.cpp
  stats.cpp
  tree.cpp
  volume.cpp
  walk.cpp)
