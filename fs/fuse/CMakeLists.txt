# The way in for the kernel: translates libfuse's low-level requests into calls on a volume, and
# deals with the kernel's caches. Start at session.hpp.

pkg_check_modules(fuse3 REQUIRED IMPORTED_TARGET fuse3>=3.14)

pleat_add_layer(pleat_fs_fuse USES pleat_fs_volume SOURCES
  adapter.cpp
  attribute_handlers.cpp
  data_handlers.cpp
  name_handlers.cpp
  privileges.cpp
  raw_messages.cpp
  request_loop.cpp
  session.cpp
  write_gate.cpp)
target_compile_definitions(pleat_fs_fuse PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(pleat_fs_fuse PRIVATE PkgConfig::fuse3)
