find_package(fmt REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

add_library(pleat_store STATIC
  store/archive_file.cpp
  store/archive_input.cpp
  store/archive_record.cpp
  store/block_cache.cpp
  store/bounded_work.cpp
  store/change_coding.cpp
  store/claimed_disk.cpp
  store/file_header.cpp
  store/frame.cpp
  store/heap.cpp
  store/keep.cpp
  store/marker.cpp
  store/overlay_disk.cpp
  store/posix_disk.cpp
  store/printable.cpp
  store/record.cpp
  store/segment_name.cpp
  store/segment_set.cpp
  store/space_reserve.cpp
  store/worker_pool.cpp)
target_include_directories(pleat_store PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
target_include_directories(pleat_store PRIVATE ${PROJECT_SOURCE_DIR}/codecs)
target_link_libraries(pleat_store
  PUBLIC pleat_codecs pleat_index Threads::Threads
  PRIVATE fmt::fmt PkgConfig::xxhash)

add_library(pleat_volume STATIC
  volume/acl.cpp
  volume/archive/archive_reader.cpp
  volume/archive/archive_rules.cpp
  volume/archive/archive_writer.cpp
  volume/archive/open_archive.cpp
  volume/attributes.cpp
  volume/background.cpp
  volume/block_reader.cpp
  volume/catalog.cpp
  volume/check/audit.cpp
  volume/check/blocks.cpp
  volume/check/check.cpp
  volume/check/damaged_files.cpp
  volume/check/divergence.cpp
  volume/check/lost_and_found.cpp
  volume/check/repair.cpp
  volume/check/salvage.cpp
  volume/check/structure.cpp
  volume/directory_cursor.cpp
  volume/extent_map.cpp
  volume/file_data.cpp
  volume/heat_map.cpp
  volume/history.cpp
  volume/journal.cpp
  volume/log_reader.cpp
  volume/lookup.cpp
  volume/manifest.cpp
  volume/pack/block_line.cpp
  volume/pack/import.cpp
  volume/pack/list_source.cpp
  volume/pack/pack.cpp
  volume/pack/packing_order.cpp
  volume/pack/source_reader.cpp
  volume/pack/source_tree.cpp
  volume/prefetcher.cpp
  volume/public_volume.cpp
  volume/real_files.cpp
  volume/reclaimer.cpp
  volume/recovery.cpp
  volume/settle/courtesy.cpp
  volume/settle/evacuation.cpp
  volume/settle/overrides.cpp
  volume/settle/packing.cpp
  volume/settle/plan.cpp
  volume/settle/relocation.cpp
  volume/settle/round.cpp
  volume/settle/settler.cpp
  volume/settle/victims.cpp
  volume/stats.cpp
  volume/tree.cpp
  volume/unpack/destination.cpp
  volume/unpack/restore_attributes.cpp
  volume/unpack/selection.cpp
  volume/unpack/store_contents.cpp
  volume/unpack/unpack.cpp
  volume/volume.cpp
  volume/volume_file.cpp
  volume/walk.cpp
  volume/write_buffer.cpp)
add_library(pleat::volume ALIAS pleat_volume)
target_include_directories(pleat_volume
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(pleat_volume PRIVATE ${PROJECT_SOURCE_DIR}/codecs)
target_link_libraries(pleat_volume PUBLIC pleat_store PRIVATE fmt::fmt PkgConfig::xxhash)

foreach(part IN ITEMS index store volume)
  set_target_properties(pleat_${part} PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME ${part})
  install(TARGETS pleat_${part} EXPORT pleat_volume_targets
          ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR})
endforeach()
install(DIRECTORY include/pleat DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT pleat_volume_targets NAMESPACE pleat:: FILE pleat-volume-targets.cmake
        DESTINATION ${package_directory})

if(NOT PLEAT_BUILD_COMMAND)
  return()
endif()
pkg_check_modules(fuse3 REQUIRED IMPORTED_TARGET fuse3>=3.14)
add_library(pleat_fuse STATIC
  fuse/adapter.cpp
  fuse/attribute_handlers.cpp
  fuse/data_handlers.cpp
  fuse/name_handlers.cpp
  fuse/privileges.cpp
  fuse/raw_messages.cpp
  fuse/request_loop.cpp
  fuse/session.cpp
  fuse/write_gate.cpp)
target_compile_definitions(pleat_fuse PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(pleat_fuse PUBLIC pleat_volume PRIVATE PkgConfig::fuse3)
