# Where bytes lie. Each class here implements or wraps the two interfaces of index/disk.hpp, through
# which all I/O of a store passes.

pleat_add_layer(pleat_fs_disk USES pleat_fs_base SOURCES
  claimed_disk.cpp
  overlay_disk.cpp
  posix_disk.cpp
  quarantine.cpp
  space_reserve.cpp)
