target_sources(pleat_codecs PRIVATE
  arrays.cpp
  engines.cpp
  lifting.cpp
  lz.cpp
  lz77.cpp
  lz78.cpp
  lzw.cpp
  novelty.cpp
  unwind.cpp)
