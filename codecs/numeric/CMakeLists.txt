target_sources(pleat_codecs PRIVATE
  choose_layout.cpp
  correlator.cpp
  delta.cpp
  differences.cpp
  find_geometry.cpp
  find_layout.cpp
  find_mapping.cpp
  fit.cpp
  fit_spread.cpp
  layout.cpp
  least_squares.cpp
  mapping.cpp
  model.cpp
  observations.cpp
  plane.cpp
  plane_coder.cpp
  records.cpp
  regions.cpp
  stripes.cpp
  value_filter.cpp)
# Vectors are passed by value only to functions that are always inlined, so no ABI is at stake.
target_compile_options(pleat_codecs PRIVATE -Wno-psabi)
