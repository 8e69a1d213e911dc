# Moving whole trees between real directories and archives or stores. Start at transfer.hpp.

pleat_add_layer(pleat_fs_transfer USES pleat_fs_archive SOURCES
  directory_cursor.cpp
  pack/block_pipeline.cpp
  pack/import.cpp
  pack/list_source.cpp
  pack/pack.cpp
  pack/packing_order.cpp
  pack/source_reader.cpp
  pack/source_tree.cpp
  real_files.cpp
  unpack/destination.cpp
  unpack/restore_attributes.cpp
  unpack/selection.cpp
  unpack/store_contents.cpp
  unpack/unpack.cpp)
