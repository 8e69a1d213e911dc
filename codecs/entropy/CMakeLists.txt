target_sources(pleat_codecs PRIVATE
  arithmetic.cpp
  golomb.cpp
  huffman.cpp
  prefix_code.cpp
  rans.cpp
  tunstall.cpp)
