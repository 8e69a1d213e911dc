# The pleat command. It parses arguments, finds mounts and talks to the user; the work on stores is
# done in fs/, which it reaches through the few headers that tests/layout_test.py lists.

find_package(CLI11 2.1 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)

add_executable(pleat
  analysis/estimate.cpp
  analysis/file_report.cpp
  analysis/survey.cpp
  command_line.cpp
  commands/analyze.cpp
  commands/cat.cpp
  commands/check.cpp
  commands/compact.cpp
  commands/compress.cpp
  commands/ls.cpp
  commands/mount.cpp
  commands/pack.cpp
  commands/stats.cpp
  commands/unmount.cpp
  commands/unpack.cpp
  input_file.cpp
  input_removal.cpp
  job.cpp
  main.cpp
  mounts/channel.cpp
  mounts/control_client.cpp
  mounts/control_server.cpp
  mounts/daemon.cpp
  mounts/mount_options.cpp
  mounts/mount_table.cpp
  mounts/processes.cpp
  mounts/remount.cpp
  mounts/tunnel.cpp
  numbers.cpp
  option_parser.cpp
  output_file.cpp
  store_access.cpp
  suggestions.cpp
  terminal/progress_bar.cpp
  terminal/signals.cpp
  terminal/stats_table.cpp
  terminal/terminal.cpp
  terminal/transfer_display.cpp)
target_include_directories(pleat PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(pleat PRIVATE PLEAT_VERSION="${PROJECT_VERSION}")
target_link_libraries(pleat
  PRIVATE pleat_fs_check pleat_fs_fuse pleat_fs_transfer pleat_streams
          CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json)
set_target_properties(pleat PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

install(TARGETS pleat)
