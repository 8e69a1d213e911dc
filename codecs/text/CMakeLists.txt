target_sources(pleat_codecs PRIVATE
  bwt.cpp
  doubling_sort.cpp
  induced_sort.cpp
  long_matches.cpp
  move_to_front.cpp
  ppm.cpp
  ranks.cpp
  rotations.cpp
  run_lengths.cpp
  stretches.cpp
  suffix_sort.cpp
  transform.cpp)
