# Helpers that know nothing of stores: errors, threads, descriptors, ranges and paths. The command
# may use any of them.

pleat_add_layer(pleat_fs_base USES pleat_codecs pleat_index Threads::Threads SOURCES
  bounded_work.cpp
  malloc_tuning.cpp
  printable.cpp
  reclaimable_bytes.cpp
  worker_pool.cpp)
