# The table codec, for CSV files and logs.
#
#   format/  The decoder, and all that the encoder must share with it. Released data depends on
#            every table and constant there, so its behaviour may never change.
#   search/  How the encoder chooses what to write. It may change freely, and format/ includes
#            nothing from it.

target_sources(pleat_codecs PRIVATE
  format/cell_coder.cpp
  format/decode_table.cpp
  format/schema.cpp
  format/wide_text.cpp
  search/aligned.cpp
  search/encode_table.cpp
  search/find_contexts.cpp
  search/find_wide_text.cpp
  search/fit_predictor.cpp
  search/parse.cpp
  search/plan.cpp
  search/probe.cpp
  search/reading.cpp
  search/regions.cpp
  search/rows.cpp
  search/scan.cpp)
