# The bytes of stores and archives, to and from structs. What a release has written must stay
# readable: see docs/internals/format.md and archive-format.md.

pleat_add_layer(pleat_fs_format USES pleat_fs_disk SOURCES
  archive_file.cpp
  archive_input.cpp
  archive_record.cpp
  change_coding.cpp
  file_header.cpp
  frame.cpp
  marker.cpp
  record.cpp
  segment_name.cpp)
