# The delta codec, for arrays of numbers.
#
#   format/  The decoder, and all that the encoder must share with it. Released data depends on
#            every table and constant there, so its behaviour may never change.
#   search/  How the encoder chooses what to write. It may change freely, and format/ includes
#            nothing from it.

target_sources(pleat_codecs PRIVATE
  format/decode_delta.cpp
  format/differences.cpp
  format/layout.cpp
  format/mapping.cpp
  format/model.cpp
  format/plane.cpp
  format/plane_coder.cpp
  format/records.cpp
  format/stripes.cpp
  format/value_filter.cpp
  search/choose_layout.cpp
  search/correlator.cpp
  search/encode_delta.cpp
  search/encode_records.cpp
  search/find_geometry.cpp
  search/find_layout.cpp
  search/find_mapping.cpp
  search/fit.cpp
  search/fit_spread.cpp
  search/least_squares.cpp
  search/observations.cpp
  search/regions.cpp)
# Vectors are passed by value only to functions that are always inlined, so no ABI is at stake.
target_compile_options(pleat_codecs PRIVATE -Wno-psabi)
