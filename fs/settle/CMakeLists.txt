# Recompressing. A round chooses blocks (victims), plans what moves together (plan), writes new
# blocks (round) and repoints the extents (relocation). Start at settler.hpp.

pleat_add_layer(pleat_fs_settle USES pleat_fs_store SOURCES
  evacuation.cpp
  plan.cpp
  relocation.cpp
  round.cpp
  settler.cpp
  throttle.cpp
  victims.cpp)
