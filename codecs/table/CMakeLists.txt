target_sources(pleat_codecs PRIVATE
  aligned.cpp
  cell_coder.cpp
  find_contexts.cpp
  fit_predictor.cpp
  parse.cpp
  plan.cpp
  probe.cpp
  reading.cpp
  regions.cpp
  rows.cpp
  scan.cpp
  schema.cpp
  table.cpp
  wide_text.cpp)
