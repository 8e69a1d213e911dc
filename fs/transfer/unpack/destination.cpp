#include "transfer/unpack/destination.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "base/group_by.hpp"
#include "transfer/unpack/restore_attributes.hpp"

namespace pleat::fs {
namespace {

constexpr int writing_flags = O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;

std::string random_prefix() {
  std::random_device entropy;
  return fmt::format(".pleat-{:08x}{:08x}-", entropy(), entropy());
}

unique_fd open_root(const std::filesystem::path& path) {
  std::error_code failure;
  std::filesystem::create_directories(path, failure);
  if (failure) {
    throw refusal{static_cast<std::errc>(failure.value())};
  }
  return unique_fd{require_success(::open(path.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC))};
}

void write_at(int descriptor, std::uint64_t offset, byte_view data) {
  while (!data.empty()) {
    const ssize_t count =
        ::pwrite(descriptor, data.data(), data.size(), static_cast<off_t>(offset));
    const std::size_t done = count < 0 && errno == EINTR ? 0 : require_success(count);
    offset += done;
    data = data.subspan(done);
  }
}

/// Every later name would fail in the same way.
bool ends_all_writing(const error& failure) {
  const int code = failure.code().value();
  return code == ENOSPC || code == EDQUOT || code == EROFS || code == ENOTCONN;
}

}  // namespace

destination::destination(const std::filesystem::path& path, const manifest& tree, selection& chosen,
                         const transfer_options& options)
    : tree_{tree},
      options_{options},
      temporary_prefix_{random_prefix()},
      root_{open_root(path)},
      cursor_{tree, root_.get()},
      first_names_(tree.size()),
      stages_(tree.size()) {
  // A directory that is already in use keeps its owner and mode: it may be /tmp.
  std::error_code unreadable;
  stages_[number(root_node)] =
      std::filesystem::is_empty(path, unreadable) ? stage::made : stage::merged;
  require_success(
      ::faccessat(root_.get(), ".", stages_[0] == stage::made ? W_OK | X_OK : X_OK, AT_EACCESS));
  plan(chosen);
}

destination::~destination() {
  for (const auto& [id, file] : partial_files_) {
    remove_temporary(id);
  }
}

void destination::report(node_id id, std::span<const std::string> causes) {
  for (const std::string& cause : causes) {
    const std::scoped_lock lock{mutex_};
    options_.problem(tree_.path_of(id), cause);
  }
}

template <typename Action>
void destination::attempt(node_id id, Action action) {
  try {
    action();
  } catch (const error& failure) {
    const std::scoped_lock lock{mutex_};
    remove_temporary(id);
    const bool is_news = std::exchange(stages_[number(id)], stage::failed) != stage::failed;
    if (ends_all_writing(failure)) {
      throw;
    }
    if (is_news) {
      options_.problem(tree_.path_of(id), failure.what());
    }
  }
}

std::string destination::temporary_name(node_id id) const {
  return temporary_prefix_ + std::to_string(number(id));
}

void destination::remove_temporary(node_id id) noexcept {
  try {
    directory_cursor cursor{tree_, root_.get()};
    ::unlinkat(cursor.go_to(tree_[id].parent), temporary_name(id).c_str(), 0);
  } catch (const std::exception&) {
    // With no way to its directory, there is nothing more to do.
  }
}

void destination::plan(selection& chosen) {
  std::vector<selection::match> matches(tree_.size());
  matches[number(root_node)] = chosen.root();
  for (node_id id{1}; id != tree_.end(); id = successor(id)) {
    const node& each = tree_[id];
    const auto match = matches[number(id)] = chosen.step(matches[number(each.parent)], each.name);
    const stage of_parent = stages_[number(each.parent)];
    if (!(S_ISDIR(each.mode) ? match.is_chosen() : match.is_within) || of_parent < stage::made) {
      continue;
    }
    options_.progress(0, 0);
    attempt(id, [&] {
      stages_[number(id)] =
          S_ISDIR(each.mode) ? make_directory(id) : claim_name(id, of_parent == stage::made);
      if (match.prefix) {
        asked_for_.push_back(id);
      }
      if (!S_ISDIR(each.mode) && !wants(each.inode)) {
        first_names_[number(each.inode)] = id;
      }
    });
  }
}

destination::stage destination::make_directory(node_id id) {
  const int parent = cursor_.go_to(tree_[id].parent);
  const char* const name = tree_[id].name.c_str();
  if (::mkdirat(parent, name, S_IRWXU) == 0) {
    return stage::made;
  }
  require_success(errno == EEXIST ? 0 : -1);
  if (const auto found = look_at(parent, name); found && S_ISDIR(found->st_mode)) {
    if (options_.replaces && (found->st_mode & S_IRWXU) != S_IRWXU) {
      ::fchmodat(parent, name, (found->st_mode & ALLPERMS) | S_IRWXU, AT_SYMLINK_NOFOLLOW);
    }
    return stage::merged;
  }
  if (!options_.replaces) {
    throw error{std::string{name_in_the_way}, std::errc::file_exists};
  }
  require_success(::unlinkat(parent, name, 0));
  require_success(::mkdirat(parent, name, S_IRWXU));
  return stage::made;
}

destination::stage destination::claim_name(node_id id, bool is_in_new_directory) {
  const auto found =
      is_in_new_directory ? std::nullopt : look_at(cursor_.go_to(tree_[id].parent), tree_[id].name);
  if (found && (S_ISDIR(found->st_mode) || !options_.replaces)) {
    throw error{std::string{S_ISDIR(found->st_mode) ? directory_in_the_way : name_in_the_way},
                std::errc::file_exists};
  }
  return stage::wanted;
}

std::uint64_t destination::wanted_bytes() const {
  std::uint64_t total = 0;
  for (node_id id{}; id != tree_.end(); id = successor(id)) {
    total += wants(id) ? tree_[id].allocated : 0;
  }
  return total;
}

void destination::take_name(int directory, node_id id) const {
  rename_into_place(directory, temporary_name(id), tree_[id].name, options_.replaces);
}

unique_fd destination::create_file(int directory, node_id id) const {
  return unique_fd{require_success(::openat(directory, temporary_name(id).c_str(),
                                            writing_flags | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR))};
}

void destination::complete_file(int directory, node_id file, const unique_fd& opened) {
  const node_id id = first_names_[number(file)];
  if (tree_[file].allocated < tree_[file].size) {
    require_success(::ftruncate(opened.get(), static_cast<off_t>(tree_[file].size)));
  }
  report(id, restore_attributes(tree_, file, {opened.get()}));
  confirm_writes(opened.get());
  take_name(directory, id);
  const std::scoped_lock lock{mutex_};
  stages_[number(id)] = stage::made;
  partial_files_.erase(id);
}

unique_fd destination::open_partial_file(int directory, node_id id) {
  const std::scoped_lock lock{mutex_};
  if (stages_[number(id)] == stage::failed) {
    return {};
  }
  const auto [found, is_new] = partial_files_.try_emplace(id);
  unique_fd opened = is_new ? create_file(directory, id)
                            : unique_fd{require_success(
                                  ::openat(directory, temporary_name(id).c_str(), writing_flags))};
  const file_identity identity = identity_of(status_of(opened.get()));
  if (!is_new && identity != found->second.identity) {
    throw error{"something else took its place while it was being written"};
  }
  found->second.identity = identity;
  return opened;
}

void destination::write_file(directory_cursor& cursor, byte_view data,
                             std::span<const placement> parts) {
  const node_id file = parts.front().file;
  const node_id id = first_names_[number(file)];
  const int directory = cursor.go_to(tree_[id].parent);
  std::uint64_t size = 0;
  for (const placement& each : parts) {
    size += each.length;
  }
  const bool is_partial = size < tree_[file].allocated;
  const unique_fd opened =
      is_partial ? open_partial_file(directory, id) : create_file(directory, id);
  if (!opened) {
    return;
  }
  for (const placement& each : parts) {
    write_at(opened.get(), each.offset, data.subspan(each.block_offset, each.length));
  }
  if (is_partial) {
    confirm_writes(opened.get());
    const std::scoped_lock lock{mutex_};
    if ((partial_files_.at(id).written_bytes += size) < tree_[file].allocated) {
      return;
    }
  }
  complete_file(directory, file, opened);
}

void destination::write(byte_view data, std::span<const placement> placements) {
  std::vector<placement> by_name{placements.begin(), placements.end()};
  std::ranges::sort(by_name, {}, [&](const placement& each) {
    return std::pair{first_names_[number(each.file)], each.offset};
  });
  directory_cursor cursor{tree_, root_.get()};
  for_each_group(by_name, &placement::file, [&](std::span<const placement> parts) {
    if (const node_id file = parts.front().file; wants(file)) {
      attempt(first_names_[number(file)], [&] { write_file(cursor, data, parts); });
    }
  });
}

void destination::lose(std::span<const placement> placements, std::string_view cause) {
  for (const placement& each : placements) {
    if (wants(each.file)) {
      attempt(first_names_[number(each.file)], [&] { throw error{std::string{cause}}; });
    }
  }
}

void destination::make_without_data(node_id inode) {
  const node_id id = first_names_[number(inode)];
  const node& model = tree_[inode];
  if (model.allocated > 0) {
    throw error{"not restored: some of its data is missing"};
  }
  const int directory = cursor_.go_to(tree_[id].parent);
  if (S_ISREG(model.mode)) {
    complete_file(directory, inode, create_file(directory, id));
    return;
  }
  const std::string name = temporary_name(id);
  require_success(S_ISLNK(model.mode)
                      ? ::symlinkat(tree_.target_of(inode).c_str(), directory, name.c_str())
                      : ::mknodat(directory, name.c_str(), model.mode & S_IFMT, model.device));
  report(id, restore_attributes(tree_, inode, {directory, &name}));
  take_name(directory, id);
  stages_[number(id)] = stage::made;
}

void destination::make_link(directory_cursor& second_cursor, node_id id) {
  const node_id first = first_names_[number(tree_[id].inode)];
  if (stages_[number(first)] != stage::made) {
    throw error{"not restored: it is another name of " + tree_.path_of(first)};
  }
  const int directory = cursor_.go_to(tree_[id].parent);
  require_success(::linkat(second_cursor.go_to(tree_[first].parent), tree_[first].name.c_str(),
                           directory, temporary_name(id).c_str(), 0));
  take_name(directory, id);
}

void destination::make_remaining_names() {
  directory_cursor second_cursor{tree_, root_.get()};
  for (node_id id{1}; id != tree_.end(); id = successor(id)) {
    const node_id inode = tree_[id].inode;
    if (stages_[number(id)] == stage::wanted && !tree_[inode].is_withdrawn) {
      options_.progress(0, 0);
      attempt(id, [&] {
        id == first_names_[number(inode)] ? make_without_data(inode) : make_link(second_cursor, id);
      });
    }
  }
  for (const node_id id : asked_for_) {
    if (tree_[tree_[id].inode].is_withdrawn) {
      options_.problem(tree_.path_of(id), "not restored: it could not be read when it was packed");
    }
  }
}

/// It is opened from its parent, since its new mode may close the way through it.
void destination::restore_directory(node_id id) {
  const bool is_top = id == root_node;
  const unique_fd opened{require_success(
      ::openat(cursor_.go_to(tree_[id].parent), is_top ? "." : tree_[id].name.c_str(),
               O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC))};
  // An empty directory of someone else's may be written to, but not made one's own.
  if (!is_top || ::geteuid() == 0 || status_of(opened.get()).st_uid == ::geteuid()) {
    report(id, restore_attributes(tree_, id, {opened.get()}));
  }
}

volume_stats destination::finish() {
  make_remaining_names();
  for (const auto& [id, file] : std::exchange(partial_files_, {})) {
    remove_temporary(id);
  }
  volume_stats made;
  for (std::size_t count = tree_.size(); count > 0; --count) {  // From the bottom up.
    const node_id id{static_cast<std::uint32_t>(count - 1)};
    const node& model = tree_[tree_[id].inode];
    const stage reached = stages_[number(id)];
    if (reached < stage::made) {
      continue;
    }
    if (S_ISDIR(model.mode) || id == first_names_[number(tree_[id].inode)]) {
      made.count(model.mode, model.size);
    }
    if (S_ISDIR(model.mode) && (reached == stage::made || (options_.replaces && id != root_node))) {
      attempt(id, [&] { restore_directory(id); });
    }
  }
  return made;
}

}  // namespace pleat::fs
