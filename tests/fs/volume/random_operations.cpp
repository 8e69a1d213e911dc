#include <fmt/core.h>
#include <sys/stat.h>

#include "fs/volume/model.hpp"

namespace pleat::testing {
namespace {

constexpr std::uint32_t file_mode = S_IFREG | 0644;
constexpr std::uint64_t largest_offset = 3 * block_size;

model::node& node_at(model& state, const std::string& path) {
  return state.nodes.at(state.paths.at(path));
}

bool is_directory(const model& state, const std::string& path) {
  return state.paths.contains(path) && S_ISDIR(state.nodes.at(state.paths.at(path)).mode);
}

bool has_children(const model& state, const std::string& path) {
  return std::ranges::any_of(state.paths, [&](auto& each) { return is_below(each.first, path); });
}

void forget_unnamed(model& state) {
  std::erase_if(state.nodes, [&](const auto& node) {
    return std::ranges::none_of(state.paths, [&](auto& each) { return each.second == node.first; });
  });
}

/// Removes a path and all below it, and returns them with that path cut off.
std::map<std::string, int> cut_out(model& state, const std::string& top) {
  std::map<std::string, int> cut;
  for (const auto& [path, id] : state.paths) {
    if (path == top || is_below(path, top)) {
      cut[path.substr(top.size())] = id;
    }
  }
  for (const auto& [rest, id] : cut) {
    state.paths.erase(top + rest);
  }
  return cut;
}

void resize(model::node& file, std::size_t size) {
  file.data.resize(size, '\0');
  file.holes.resize(size, 'h');
}

void splice(model::node& file, std::size_t offset, const std::string& data,
            const std::string& holes) {
  resize(file, std::max(file.data.size(), offset + data.size()));
  file.data.replace(offset, data.size(), data);
  file.holes.replace(offset, holes.size(), holes);
}

operation create(const std::string& path, std::uint32_t mode) {
  const std::string target = S_ISLNK(mode) ? "to/" + path : "";
  return {fmt::format("create {} {:o}", path, mode),
          [=](model& state) {
            if (state.paths.contains(path)) {
              return false;
            }
            state.nodes[state.paths[path] = state.next_node++] = {.mode = mode, .data = target};
            return true;
          },
          [=](test_store& store) { store.create(path, {.mode = mode, .target = target}); }};
}

operation remove(const std::string& path, bool directory) {
  return {"remove " + path,
          [=](model& state) {
            if (is_directory(state, path) != directory || has_children(state, path) ||
                state.paths.erase(path) == 0) {
              return false;
            }
            forget_unnamed(state);
            return true;
          },
          [=](test_store& store) {
            const auto [parent, name] = store.place_of(path);
            directory ? store->names().remove_directory(parent, name) : store.unlink(path);
          }};
}

operation link(const std::string& from, const std::string& to) {
  return {fmt::format("link {} {}", from, to),
          [=](model& state) { return state.paths.emplace(to, state.paths.at(from)).second; },
          [=](test_store& store) {
            const auto [parent, name] = store.place_of(to);
            store->names().forget(store->names().link(store.id_of(from), parent, name).id);
          }};
}

bool predict_rename(model& state, const std::string& from, const std::string& to,
                    fs::rename_mode mode) {
  const bool exchanges = mode == fs::rename_mode::exchange;
  const bool exists = state.paths.contains(to);
  if (!state.paths.contains(from) || (exists ? mode == fs::rename_mode::no_replace : exchanges)) {
    return false;
  }
  if (exists && state.paths.at(from) == state.paths.at(to)) {
    return true;
  }
  if (is_below(to, from) || is_below(from, to) ||
      (exists && !exchanges &&
       (is_directory(state, from) != is_directory(state, to) || has_children(state, to)))) {
    return false;
  }
  const auto moved = cut_out(state, from);
  for (const auto& [rest, id] : cut_out(state, to)) {
    if (exchanges) {
      state.paths[from + rest] = id;
    }
  }
  for (const auto& [rest, id] : moved) {
    state.paths[to + rest] = id;
  }
  forget_unnamed(state);
  return true;
}

operation rename(const std::string& from, const std::string& to, fs::rename_mode mode) {
  return {fmt::format("rename {} {} {}", from, to, number(mode)),
          [=](model& state) { return predict_rename(state, from, to, mode); },
          [=](test_store& store) { store.rename(from, to, mode); }};
}

operation rename_with_whiteout(const std::string& from, const std::string& to) {
  return {fmt::format("rename {} {} with a whiteout", from, to),
          [=](model& state) {
            if (!predict_rename(state, from, to, fs::rename_mode::replace)) {
              return false;
            }
            create(from, S_IFCHR).predict(state);  // Unless both names were of one file.
            return true;
          },
          [=](test_store& store) { store.rename(from, to, fs::rename_mode::replace, true); }};
}

/// An operation on one existing path, which cannot be refused.
operation on_path(const std::string& name, const std::string& path,
                  const std::function<void(model::node&)>& predict,
                  const std::function<void(fs::volume&, inode_id)>& perform) {
  return {name + " in " + path,
          [=](model& state) {
            predict(node_at(state, path));
            return true;
          },
          [=](test_store& store) { perform(store.files(), store.id_of(path)); }};
}

operation write(const std::string& path, std::uint64_t offset, const bytes& data) {
  return on_path(
      fmt::format("write {}+{}", offset, data.size()), path,
      [=](model::node& file) {
        splice(file, offset, {data.begin(), data.end()}, std::string(data.size(), 'd'));
      },
      [=](fs::volume& files, inode_id id) { files.data().write(id, offset, data); });
}

operation truncate(const std::string& path, std::uint64_t size) {
  return on_path(
      fmt::format("truncate to {}", size), path, [=](model::node& file) { resize(file, size); },
      [=](fs::volume& files, inode_id id) { files.inodes().set(id, {.size = size}); });
}

operation punch(const std::string& path, std::uint64_t offset, std::uint64_t length,
                fs::size_rule rule) {
  return on_path(
      fmt::format("punch {}+{}", offset, length), path,
      [=](model::node& file) {
        const std::size_t size = file.data.size();
        splice(file, offset, std::string(length, '\0'), std::string(length, 'h'));
        resize(file, rule == fs::size_rule::keep ? size : file.data.size());
      },
      [=](fs::volume& files, inode_id id) { files.data().punch(id, offset, length, rule); });
}

operation collapse_or_insert(const std::string& path, std::uint64_t offset, std::uint64_t length,
                             bool inserts) {
  return {fmt::format("{} {}+{} in {}", inserts ? "insert" : "collapse", offset, length, path),
          [=](model& state) {
            model::node& file = node_at(state, path);
            const std::size_t removed = inserts ? 0 : length;
            if (offset + removed >= file.data.size()) {
              return false;
            }
            file.data.replace(offset, removed, length - removed, '\0');
            file.holes.replace(offset, removed, length - removed, 'h');
            return true;
          },
          [=](test_store& store) {
            inserts ? store->data().insert_range(store.id_of(path), offset, length)
                    : store->data().collapse_range(store.id_of(path), offset, length);
          }};
}

operation clone(const std::string& from, std::uint64_t from_offset, const std::string& to,
                std::uint64_t to_offset, std::uint64_t length) {
  return {fmt::format("clone {} {}+{} to {} {}", from, from_offset, length, to, to_offset),
          [=](model& state) {
            model::node source = node_at(state, from);
            resize(source, from_offset + length);
            splice(node_at(state, to), to_offset, source.data.substr(from_offset),
                   source.holes.substr(from_offset));
            return true;
          },
          [=](test_store& store) {
            store->data().clone(store.id_of(from), from_offset, store.id_of(to), to_offset, length);
          }};
}

operation set_xattr(const std::string& path, const std::string& name, const std::string& value) {
  return on_path(
      "set " + name, path, [=](model::node& node) { node.xattrs[name] = value; },
      [=](fs::volume& files, inode_id id) { files.inodes().set_xattr(id, name, value); });
}

operation any_xattr(const std::string& path, std::uint64_t choice) {
  if (choice % 16 == 2) {
    return set_xattr(path, "user.pleat.access", choice % 64 == 2 ? "auto" : "random");
  }
  if (choice % 4 == 3) {
    return set_xattr(path, "user.pleat.codec", choice % 8 == 3 ? "raw" : "lz");
  }
  return set_xattr(path, fmt::format("user.{}", choice % 4), std::string(choice % 300, 'v'));
}

operation chmod(const std::string& path, std::uint32_t permissions) {
  return on_path(
      "chmod", path, [=](model::node& node) { node.mode = (node.mode & S_IFMT) | permissions; },
      [=](fs::volume& files, inode_id id) { files.inodes().set(id, {.mode = permissions}); });
}

operation maintain(const std::string& name, const std::function<void(test_store&)>& perform) {
  return {name, [](model& /*state*/) { return true; }, perform, true};
}

class chooser {
 public:
  chooser(const model& state, std::mt19937_64& random) : random_{random} {
    for (const auto& [path, id] : state.paths) {
      const model::node& node = state.nodes.at(id);
      if (S_ISDIR(node.mode)) {
        directories_.push_back(path + '/');
      } else if (S_ISREG(node.mode)) {
        files_.emplace_back(path, node.data.size());
      }
    }
  }

  std::vector<operation> choose() {
    const std::uint64_t roll = below(100);
    if (files_.empty() || roll < 14) {
      return replace_file();
    }
    if (roll < 36) {
      return {change_names()};
    }
    return {roll < 82 ? change_file() : maintenance()};
  }

 private:
  std::uint64_t below(std::uint64_t limit) { return random_() % limit; }

  /// From few names, so that they often collide.
  std::string any_path() {
    const std::string& directory = directories_[below(directories_.size())];
    return directory + std::array{"a", "b.txt", "c", "d.txt", "\xff e"}.at(below(5));
  }

  std::uint64_t any_length() { return 1 + below(std::array{50U, 3000U, 50'000U}.at(below(3))); }

  /// From few seeds and sizes, so that there are duplicates.
  bytes any_data() {
    const std::size_t size = below(3) == 0 ? 5000 + 35'000 * below(2) : any_length();
    const auto make = std::array{samples::text, samples::numeric, samples::random}.at(below(3));
    return make(size, below(3));
  }

  std::vector<operation> replace_file() {
    const std::string draft = fmt::format("draft{}", random_());
    const std::string path = any_path();
    return {create(draft, file_mode), write(draft, 0, any_data()),
            rename(draft, path, fs::rename_mode::replace), remove(draft, false)};
  }

  operation change_names() {
    const std::string path = any_path();
    const std::uint64_t roll = below(10);
    if (roll < 2) {
      return create(path, directories_.size() < 4 ? S_IFDIR | 0755 : S_IFLNK | 0777);
    }
    if (roll < 5) {
      return remove(path, roll == 2);
    }
    if (roll < 6) {
      return link(files_[below(files_.size())].first, path);
    }
    const std::string to = any_path();
    const std::uint64_t mode = below(4);
    return mode == 3 ? rename_with_whiteout(path, to)
                     : rename(path, to, static_cast<fs::rename_mode>(mode));
  }

  operation change_file() {
    const auto [path, size] = files_[below(files_.size())];
    const std::uint64_t offset = below(3) == 0 && size < largest_offset
                                     ? size
                                     : below(std::min(size + 9000, largest_offset));
    const std::uint64_t length = any_length();
    const std::uint64_t roll = below(23);
    if (roll >= 20) {
      return collapse_or_insert(path, offset, length, roll == 20 && size < largest_offset);
    }
    if (roll < 10) {
      return write(path, offset, any_data());
    }
    if (roll < 12) {
      return truncate(path, offset);
    }
    if (roll < 14) {
      return punch(path, offset, length, static_cast<fs::size_rule>(below(2)));
    }
    if (roll < 18) {
      const auto& [from, from_size] = files_[below(files_.size())];
      return clone(from, below(from_size + 1), path, offset, length);
    }
    return roll == 18 ? any_xattr(path, length)
                      : chmod(path, static_cast<std::uint32_t>(length & ACCESSPERMS));
  }

  operation maintenance() {
    const std::uint64_t roll = below(18);
    if (roll < 9) {
      return maintain("sync", [](test_store& store) { store->sync(); });
    }
    if (roll < 14) {
      return maintain("settle", [=](test_store& store) {
        store->settle();
        if (roll == 13) {
          store->polish();
        }
      });
    }
    if (roll < 16) {
      const auto effort =
          below(3) == 0 ? std::optional{static_cast<level>(below(2))} : std::nullopt;
      return maintain("compact", [=](test_store& store) { store->compact(effort); });
    }
    return maintain("reopen", [](test_store& store) { store.reopen(); });
  }

  std::mt19937_64& random_;
  std::vector<std::string> directories_{""};
  std::vector<std::pair<std::string, std::uint64_t>> files_;
};

}  // namespace

std::vector<operation> random_operations(const model& state, std::mt19937_64& random) {
  return chooser{state, random}.choose();
}

}  // namespace pleat::testing
