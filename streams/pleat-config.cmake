# What find_package(pleat CONFIG) reads. It defines pleat::codecs and pleat::streams.

include(CMakeFindDependencyMacro)
find_dependency(Boost 1.74 CONFIG)
find_dependency(PkgConfig)
find_dependency(Threads)

# The libraries are static, so whoever links them also links what they use.
foreach(pleat_module IN ITEMS zstd lzma xxhash)
  pkg_check_modules(${pleat_module} QUIET IMPORTED_TARGET lib${pleat_module})
  if(NOT TARGET PkgConfig::${pleat_module})
    set(pleat_FOUND FALSE)
    set(pleat_NOT_FOUND_MESSAGE "pleat needs lib${pleat_module}, which pkg-config does not find")
    return()
  endif()
endforeach()

include(${CMAKE_CURRENT_LIST_DIR}/pleat-targets.cmake)
