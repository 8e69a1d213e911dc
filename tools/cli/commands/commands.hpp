#pragma once

// The sub-commands, a file for each. A failure is an exception whose message names the path.

#include <optional>
#include <string>
#include <vector>

#include <pleat/transcoder.hpp>

#include "terminal/terminal.hpp"

namespace pleat::tool {

struct mount_arguments {
  std::string store;
  std::string mount_point;
  bool in_foreground = false;
  std::vector<std::string> options;
};

struct unmount_arguments {
  std::string path;
  bool forces = false;
};

struct compact_arguments {
  std::string path;
  std::optional<level> effort;
};

struct stats_arguments {
  std::string path;
  bool as_json = false;
};

struct check_arguments {
  std::string path;
  bool repairs = false;
};

struct analyze_arguments {
  std::string path;
  level effort = level::standard;
  bool as_json = false;
};

struct compress_arguments {
  std::vector<std::string> files;
  std::string output;
  bool decompresses = false;
  bool only_tests = false;
  bool to_standard_output = false;
  bool forces = false;
  bool removes_input = false;
  options how;
  stream_options flow{.threads = 0};
};

struct pack_arguments {
  std::string source;
  std::string output;
  bool to_store = false;
  bool forces = false;
  options how;
  std::vector<std::string> excluded;
  unsigned threads = 0;
};

struct unpack_arguments {
  std::string input;
  std::string destination;
  std::vector<std::string> paths;
  bool forces = false;
  unsigned threads = 0;
};

struct ls_arguments {
  std::string input;
  std::string path;
  bool is_long = false;
  bool as_json = false;
  std::size_t most_depth = SIZE_MAX;
};

struct cat_arguments {
  std::string input;
  std::string path;
  std::uint64_t offset = 0;
  std::uint64_t length = UINT64_MAX;
};

exit_status pack(const pack_arguments& arguments);
exit_status unpack(const unpack_arguments& arguments);
exit_status ls(const ls_arguments& arguments);
exit_status cat(const cat_arguments& arguments);
exit_status compress(const compress_arguments& arguments);
exit_status analyze(const analyze_arguments& arguments);
exit_status mount(const mount_arguments& arguments);
exit_status unmount(const unmount_arguments& arguments);
exit_status compact(const compact_arguments& arguments);
exit_status stats(const stats_arguments& arguments);
exit_status check(const check_arguments& arguments);

}  // namespace pleat::tool
