# The rules of an archive: what its records must say, in which order, and how one is written, read
# and opened for random access.

pleat_add_layer(pleat_fs_archive USES pleat_fs_volume SOURCES
  archive_reader.cpp
  archive_rules.cpp
  archive_writer.cpp
  manifest.cpp
  open_archive.cpp)
