target_sources(pleat_codecs PRIVATE
  branches.cpp
  engines.cpp
  lz.cpp
  lz77.cpp
  lz78.cpp
  lzw.cpp)
