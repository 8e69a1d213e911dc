add_library(pleat_codecs INTERFACE)
add_library(pleat::codecs ALIAS pleat_codecs)
target_include_directories(pleat_codecs INTERFACE include)
target_compile_features(pleat_codecs INTERFACE cxx_std_20)
