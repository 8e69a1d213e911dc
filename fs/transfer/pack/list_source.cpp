#include "transfer/pack/list_source.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <linux/limits.h>
#include <sys/xattr.h>

#include "base/paths.hpp"
#include "transfer/pack/source_reader.hpp"

namespace pleat::fs {
namespace {

std::vector<std::string> names_in(int directory) {
  const int copy = require_success(::fcntl(directory, F_DUPFD_CLOEXEC, 0));
  const std::unique_ptr<DIR, int (*)(DIR*)> stream{::fdopendir(copy), ::closedir};
  if (!stream) {
    const unique_fd unowned{copy};
    require_success(-1);
  }
  std::vector<std::string> names;
  for (errno = 0; const dirent* entry = ::readdir(stream.get()); errno = 0) {
    if (const std::string_view name = entry->d_name; name != "." && name != "..") {
      names.emplace_back(name);
    }
  }
  require_success(errno == 0 ? 0 : -1);
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return names;
}

bool glob_matches(std::string_view glob, const std::string& path) {
  const bool is_anchored = glob.starts_with("/") || glob.starts_with("./");
  glob.remove_prefix(is_anchored ? glob.find('/') + 1 : 0);
  const std::string pattern{glob.substr(0, glob.find_last_not_of('/') + 1)};
  for (std::size_t start = 0; ::fnmatch(pattern.c_str(), &path[start], 0) != 0;) {
    start = path.find('/', start) + 1;
    if (start == 0 || is_anchored) {
      return false;
    }
  }
  return true;
}

class source_lister {
 public:
  source_lister(source_tree& source, const exclusions& left_out, const transfer_options& options)
      : source_{source},
        tree_{source.tree},
        left_out_{left_out},
        options_{options},
        cursor_{source.tree, source.root.get()} {}

  void list_all() {
    list(root_node);
    while (!pending_.empty()) {
      const node_id directory = pending_.back();
      pending_.pop_back();
      or_report(directory, {}, [&] { list(directory); });
    }
  }

  void take(node_id parent, int directory, const std::string& name) {
    struct stat status {};
    require_success(::fstatat(directory, name.c_str(), &status, AT_SYMLINK_NOFOLLOW));
    const auto& replaced = left_out_.replaced_name;
    if (std::ranges::count(left_out_.files, identity_of(status)) > 0 ||
        (replaced && replaced->second == name &&
         replaced->first == identity_of(status_of(directory)))) {
      return;
    }
    const bool has_other_names = !S_ISDIR(status.st_mode) && status.st_nlink > 1;
    if (const auto first = has_other_names ? linked_.find(identity_of(status)) : linked_.end();
        first != linked_.end()) {
      tree_.add_link(parent, name, first->second);
      return;
    }
    const node_id id = S_ISREG(status.st_mode) ? take_file(parent, directory, name)
                                               : take_other(parent, directory, name, status);
    if (has_other_names) {
      linked_[identity_of(status)] = id;
    }
  }

 private:
  [[nodiscard]] std::string path_in(node_id directory, const std::string& name) const {
    return joined_path(tree_.path_of(directory), name);
  }

  template <typename Action>
  void or_report(node_id directory, const std::string& name, Action action) {
    try {
      action();
    } catch (const error& failure) {
      options_.problem(path_in(directory, name), failure.what());
    }
  }

  void list(node_id directory) {
    const unique_fd opened{require_success(
        ::openat(cursor_.go_to(directory), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC))};
    take_xattrs(directory, opened.get());
    const auto pending_before = std::ssize(pending_);
    for (const std::string& name : names_in(opened.get())) {
      options_.progress(0, 0);
      const std::string path = left_out_.globs.empty() ? "" : path_in(directory, name);
      if (std::ranges::none_of(left_out_.globs,
                               [&](const std::string& glob) { return glob_matches(glob, path); })) {
        or_report(directory, name, [&] { take(directory, opened.get(), name); });
      }
    }
    std::reverse(pending_.begin() + pending_before, pending_.end());
  }

  node_id take_file(node_id parent, int directory, const std::string& name) {
    const opened_file file = open_regular_file(directory, name);
    const node_id id = tree_.add(parent, name, {});
    source_.describe_file(id, file.descriptor.get(), file.status);
    take_xattrs(id, file.descriptor.get());
    return id;
  }

  node_id take_other(node_id parent, int directory, const std::string& name,
                     const struct stat& status) {
    inode_row row = attributes_in(status);
    if (S_ISLNK(row.mode)) {
      row.size = require_success(::readlinkat(directory, name.c_str(), buffer_.data(), PATH_MAX));
      if (row.size == 0 || row.size == PATH_MAX) {
        throw error{"it is a symbolic link that Linux could not make again"};
      }
      row.target = buffer_.substr(0, row.size);
    }
    const node_id id = tree_.add(parent, name, row);
    if (S_ISDIR(row.mode)) {
      pending_.push_back(id);
    } else {
      const std::string path = path_through(directory, name);
      take_xattrs(
          id, [&](char* out, std::size_t size) { return ::llistxattr(path.c_str(), out, size); },
          [&](const char* key, char* out, std::size_t size) {
            return ::lgetxattr(path.c_str(), key, out, size);
          });
    }
    return id;
  }

  void take_xattrs(node_id id, int descriptor) {
    take_xattrs(
        id, [&](char* out, std::size_t size) { return ::flistxattr(descriptor, out, size); },
        [&](const char* key, char* out, std::size_t size) {
          return ::fgetxattr(descriptor, key, out, size);
        });
  }

  template <typename List, typename Get>
  void take_xattrs(node_id id, List list_names, Get get) {
    const auto has_failed = [&](ssize_t result) {
      // These mean that there are none here, no /proc to ask through, or no longer this one.
      if (result < 0 && errno != ENOTSUP && errno != ENOENT && errno != ENODATA) {
        const std::string cause = std::generic_category().message(errno);
        options_.problem(tree_.path_of(id), "its extended attributes: " + cause);
      }
      return result < 0;
    };
    // Asking with no room is far cheaper, and most files have none.
    ssize_t size = list_names(nullptr, 0);
    size = size > 0 ? list_names(buffer_.data(), XATTR_LIST_MAX) : size;
    std::vector<std::string> names;
    for (ssize_t at = 0; !has_failed(size) && at < size; at += std::ssize(names.back()) + 1) {
      names.emplace_back(&buffer_[at]);
    }
    std::ranges::sort(names);
    for (std::string& name : names) {
      if (size = get(name.c_str(), buffer_.data(), XATTR_SIZE_MAX); !has_failed(size)) {
        tree_.add_xattr(id, {std::move(name), buffer_.substr(0, size)});
      }
    }
  }

  source_tree& source_;
  manifest& tree_;
  const exclusions& left_out_;
  const transfer_options& options_;
  directory_cursor cursor_;
  std::vector<node_id> pending_;
  std::map<file_identity, node_id> linked_;
  std::string buffer_ = std::string(std::max(XATTR_SIZE_MAX, XATTR_LIST_MAX), '\0');
};

}  // namespace

source_tree list_source(const std::filesystem::path& path, const exclusions& left_out,
                        const transfer_options& options) {
  const struct stat status = status_at(path);
  const bool is_directory = S_ISDIR(status.st_mode);
  const std::filesystem::path real = is_directory ? path : std::filesystem::canonical(path);
  source_tree source{unique_fd{require_success(::open(
      (is_directory ? real : real.parent_path()).c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC))}};
  inode_row top = attributes_in(status);
  top.mode = is_directory ? top.mode : S_IFDIR | 0755;
  top.size = top.allocated = top.device = 0;
  source.tree.set_attributes(root_node, top);
  source_lister lister{source, left_out, options};
  if (is_directory) {
    lister.list_all();
  } else {
    lister.take(root_node, source.root.get(), real.filename());
  }
  return source;
}

}  // namespace pleat::fs
