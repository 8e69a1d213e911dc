target_sources(pleat_codecs PRIVATE
  bilevel.cpp
  find_images.cpp
  pixel_coder.cpp
  probe.cpp
  strides.cpp)
