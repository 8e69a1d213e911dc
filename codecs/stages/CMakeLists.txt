target_sources(pleat_codecs PRIVATE
  pipeline.cpp
  stage.cpp)
