# What find_package(pleat CONFIG) reads. It defines pleat::codecs and pleat::streams; and
# pleat::volume if SQLite and fmt are there, as the component "volume" requires.

include(CMakeFindDependencyMacro)
find_dependency(Boost 1.74 CONFIG)
find_dependency(PkgConfig)
find_dependency(Threads)

# The libraries are static, so whoever links them also links what they use.
foreach(pleat_needed IN ITEMS zstd>=1.4 lzma xxhash>=0.8)
  string(REGEX MATCH "^[a-z]+" pleat_module ${pleat_needed})
  pkg_check_modules(${pleat_module} QUIET IMPORTED_TARGET lib${pleat_needed})
  if(NOT TARGET PkgConfig::${pleat_module})
    set(pleat_FOUND FALSE)
    set(pleat_NOT_FOUND_MESSAGE "pleat needs lib${pleat_needed}, which pkg-config does not find")
    return()
  endif()
endforeach()

include(${CMAKE_CURRENT_LIST_DIR}/pleat-targets.cmake)

set(pleat_codecs_FOUND TRUE)
set(pleat_streams_FOUND TRUE)
set(pleat_volume_FOUND FALSE)
find_package(SQLite3 3.34 QUIET)
find_package(fmt QUIET)
if(SQLite3_FOUND AND fmt_FOUND AND EXISTS ${CMAKE_CURRENT_LIST_DIR}/pleat-volume-targets.cmake)
  include(${CMAKE_CURRENT_LIST_DIR}/pleat-volume-targets.cmake)
  set(pleat_volume_FOUND TRUE)
endif()

foreach(pleat_part IN LISTS pleat_FIND_COMPONENTS)
  if(pleat_FIND_REQUIRED_${pleat_part} AND NOT pleat_${pleat_part}_FOUND)
    set(pleat_FOUND FALSE)
    set(pleat_NOT_FOUND_MESSAGE "no component ${pleat_part} here (volume needs SQLite and fmt)")
  endif()
endforeach()
