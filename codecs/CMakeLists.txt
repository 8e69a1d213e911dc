pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(lzma REQUIRED IMPORTED_TARGET liblzma)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

add_library(pleat_codecs STATIC
  analysis.cpp
  block.cpp
  choose.cpp
  detect.cpp
  registry.cpp
  entropy/arithmetic.cpp
  entropy/golomb.cpp
  entropy/huffman.cpp
  entropy/prefix_code.cpp
  entropy/tunstall.cpp
  lz/branches.cpp
  lz/engines.cpp
  lz/lz.cpp
  lz/lz77.cpp
  lz/lz78.cpp
  lz/lzw.cpp
  numeric/delta.cpp
  numeric/differences.cpp
  numeric/find_geometry.cpp
  numeric/find_layout.cpp
  numeric/find_mapping.cpp
  numeric/fit.cpp
  numeric/fit_spread.cpp
  numeric/layout.cpp
  numeric/least_squares.cpp
  numeric/mapping.cpp
  numeric/model.cpp
  numeric/observations.cpp
  numeric/plane.cpp
  numeric/plane_coder.cpp
  numeric/records.cpp
  numeric/regions.cpp
  stages/pipeline.cpp
  stages/stage.cpp
  text/bwt.cpp
  text/induced_sort.cpp
  text/long_matches.cpp
  text/move_to_front.cpp
  text/ppm.cpp
  text/ranks.cpp
  text/rotations.cpp
  text/run_lengths.cpp
  text/stretches.cpp
  text/suffix_sort.cpp
  text/transform.cpp)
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
