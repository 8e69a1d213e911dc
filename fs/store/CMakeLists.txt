# Durable rows and blocks: segments, the log, the index, recovery and the reclaiming of space. It
# knows inodes and extents as rows, but no paths or open files. Start at store.hpp.

pleat_add_layer(pleat_fs_store USES pleat_fs_format SOURCES
  access_map.cpp
  catalog.cpp
  extent_map.cpp
  heat_map.cpp
  index_saver.cpp
  journal.cpp
  overrides.cpp
  packing.cpp
  reading/block_cache.cpp
  reading/block_reader.cpp
  reading/extent_cache.cpp
  reading/spare_cache.cpp
  reclaimer.cpp
  recovery/history.cpp
  recovery/log_reader.cpp
  recovery/recovery.cpp
  recovery/saved_listing.cpp
  segment_ledger.cpp
  segment_set.cpp
  store.cpp
  store_directory.cpp
  write_buffer.cpp)
