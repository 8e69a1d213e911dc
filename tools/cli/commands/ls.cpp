// `pleat ls`: lists an archive or an unmounted store.

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <ctime>

#include "base/paths.hpp"
#include "base/printable.hpp"
#include "commands/commands.hpp"
#include "store_access.hpp"
#include "terminal/json_names.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {
namespace {

struct type_names {
  char letter;
  const char* word;
};

type_names names_of_type(std::uint32_t mode) {
  switch (mode & S_IFMT) {
    case S_IFDIR:
      return {'d', "directory"};
    case S_IFLNK:
      return {'l', "symlink"};
    case S_IFCHR:
      return {'c', "character_device"};
    case S_IFBLK:
      return {'b', "block_device"};
    case S_IFIFO:
      return {'p', "fifo"};
    case S_IFSOCK:
      return {'s', "socket"};
    default:
      return {'-', "file"};
  }
}

bool is_device(const inode_row& row) {
  return S_ISCHR(row.mode) || S_ISBLK(row.mode);
}

std::string mode_text(std::uint32_t mode) {
  std::string text{names_of_type(mode).letter};
  for (int shift = 6; shift >= 0; shift -= 3) {
    const bool is_special = (mode & (S_ISVTX << shift / 3)) != 0;
    const char* const executable = !is_special ? "-x" : shift == 0 ? "Tt" : "Ss";
    text +=
        {"-r"[mode >> shift >> 2 & 1], "-w"[mode >> shift >> 1 & 1], executable[mode >> shift & 1]};
  }
  return text;
}

std::string time_text(timestamp time) {
  const std::time_t seconds = time.seconds;
  std::tm local{};
  std::string text(64, '\0');
  if (::localtime_r(&seconds, &local) == nullptr) {
    return std::to_string(seconds);
  }
  text.resize(std::strftime(text.data(), text.size(), "%F %R", &local));
  return text;
}

std::string long_line(const std::string& path, const inode_row& row) {
  const std::string size = is_device(row)
                               ? fmt::format("{},{}", major(row.device), minor(row.device))
                               : std::to_string(row.size);
  return fmt::format("{} {:>11} {:>11} {} {}{}", mode_text(row.mode),
                     fmt::format("{}/{}", row.uid, row.gid), size, time_text(row.mtime),
                     fs::printable(path),
                     S_ISLNK(row.mode) ? " -> " + fs::printable(row.target) : "");
}

std::string json_line(const std::string& path, const inode_row& row) {
  auto object = nlohmann::ordered_json::object();
  put_name(object, "path", path);
  object.update({{"type", names_of_type(row.mode).word},
                 {"size", row.size},
                 {"mode", row.mode & ALLPERMS},
                 {"uid", row.uid},
                 {"gid", row.gid},
                 {"mtime", row.mtime.seconds},
                 {"mtime_nsec", row.mtime.nanoseconds},
                 {"inode", number(row.id)},
                 {"links", row.links}});
  if (S_ISLNK(row.mode)) {
    put_name(object, "target", row.target);
  } else if (is_device(row)) {
    object.update({{"major", major(row.device)}, {"minor", minor(row.device)}});
  }
  return object.dump(-1, ' ', true);  // As ASCII, it is safe on a terminal too.
}

}  // namespace

exit_status ls(const ls_arguments& arguments) {
  constexpr std::size_t printed_at_once = 64 << 10;
  exit_status status = exit_status::done;
  fs::store_options options = offline_options(arguments.input, true);
  bool has_said_something = false;
  options.log = [&, log = options.log](std::string_view line) {
    has_said_something = true;
    log(line);
  };
  const auto files =
      with_context(arguments.input, [&] { return open_to_read(arguments.input, options); });
  if (has_said_something && files->is_archive()) {
    status = exit_status::failed;  // It is damaged, and the list may be short.
  }
  const inode_row top = with_context(arguments.input + ": " + arguments.path, [&] {
    return files->look_up(arguments.path, fs::last_link::keep);
  });
  const std::string prefix = fs::normal_path(arguments.path);

  std::string text = arguments.as_json ? "[" : "";
  const char* separator = "\n";
  const auto list = [&](const fs::walk_step& step) {
    if (step.depth == 0 && S_ISDIR(top.mode)) {
      return fs::descent::enter;
    }
    const std::string path = fs::joined_path(prefix, step.path);
    if (arguments.as_json) {
      text.append(std::exchange(separator, ",\n")).append(json_line(path, step.row));
    } else {
      text.append(arguments.is_long ? long_line(path, step.row) : fs::printable(path)).append("\n");
    }
    if (text.size() >= printed_at_once) {
      print_output(std::exchange(text, {}));
    }
    return step.depth < arguments.most_depth ? fs::descent::enter : fs::descent::skip;
  };
  files->walk(top.id, list, fs::walk_order::by_name);
  print_output(text + (arguments.as_json ? "\n]\n" : ""));
  return status;
}

}  // namespace pleat::tool
