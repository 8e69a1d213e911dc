target_sources(pleat_codecs PRIVATE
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
  regions.cpp)
