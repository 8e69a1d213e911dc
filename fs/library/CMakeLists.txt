# The way in for C++ programs: <pleat/volume.hpp>, which reads stores and archives with no mount.
# Its header and its target, pleat::volume, are public and must stay compatible.

pleat_add_layer(pleat_volume USES pleat_fs_archive SOURCES
  volume.cpp
  volume_file.cpp)
add_library(pleat::volume ALIAS pleat_volume)
target_include_directories(pleat_volume
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# The library is static, so it is installed with all that it links to.
foreach(part IN ITEMS index fs_base fs_disk fs_format fs_store fs_settle fs_volume fs_archive volume)
  set_target_properties(pleat_${part} PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME ${part})
  install(TARGETS pleat_${part} EXPORT pleat_volume_targets
          ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR})
endforeach()
install(DIRECTORY include/pleat DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT pleat_volume_targets NAMESPACE pleat:: FILE pleat-volume-targets.cmake
        DESTINATION ${package_directory})
