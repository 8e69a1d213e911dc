pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd>=1.4)
pkg_check_modules(lzma REQUIRED IMPORTED_TARGET liblzma)
# Before 0.8, XXH3 gave other values, and every format has its checksums.
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash>=0.8)

add_library(pleat_codecs STATIC
  analysis.cpp
  block.cpp
  choose.cpp
  detect.cpp
  forecast.cpp
  registry.cpp)
add_subdirectory(bilevel)
add_subdirectory(entropy)
add_subdirectory(lz)
add_subdirectory(numeric)
add_subdirectory(stages)
add_subdirectory(table)
add_subdirectory(text)

add_library(pleat::codecs ALIAS pleat_codecs)
set_target_properties(pleat_codecs PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME codecs)
target_compile_features(pleat_codecs PUBLIC cxx_std_20)
target_include_directories(pleat_codecs
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
# Encoders use floating point to choose parameters. Fused multiply-adds would round differently
# from one machine to the next, and with them the choices.
target_compile_options(pleat_codecs PRIVATE -ffp-contract=off)
target_link_libraries(pleat_codecs
  PRIVATE PkgConfig::zstd PkgConfig::lzma PkgConfig::xxhash)

install(TARGETS pleat_codecs EXPORT pleat_targets ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/pleat DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
