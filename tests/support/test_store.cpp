#include "support/test_store.hpp"

#include <sys/stat.h>

#include "base/errors.hpp"
#include "format/marker.hpp"

namespace pleat::testing {

test_store::test_store()
    : options{.threads = 0,
              .background = false,
              .log =
                  [this](std::string_view line) {
                    const std::scoped_lock lock{log_mutex_};
                    log_.emplace_back(line);
                  },
              .geometry = {.fresh_block_size = block_size / 2,
                           .settled_block_size = block_size,
                           .segment_size = 2 * block_size},
              .now = [this] { return fs::steady_time{std::chrono::seconds{seconds_passed}}; }} {
  fs::create_store(*disk);
}

fs::volume& test_store::open() {
  volume_ = std::make_unique<fs::volume>(disk, options);
  return *volume_;
}

void test_store::close() {
  if (const auto closing = std::move(volume_)) {
    closing->close();
  }
}

fs::volume& test_store::reopen() {
  close();
  return open();
}

inode_id test_store::id_of(std::string_view path) {
  if (path.empty()) {
    return root_inode;
  }
  const auto [parent, name] = place_of(path);
  const auto id = files().names().find(parent, name);
  if (!id) {
    throw fs::refusal{std::errc::no_such_file_or_directory};
  }
  return *id;
}

std::pair<inode_id, std::string> test_store::place_of(std::string_view path) {
  const std::size_t slash = path.rfind('/');
  return {slash == std::string_view::npos ? root_inode : id_of(path.substr(0, slash)),
          std::string{path.substr(slash + 1)}};
}

inode_id test_store::create(std::string_view path, const fs::new_inode& wanted) {
  const auto [parent, name] = place_of(path);
  const inode_id id = files().names().create(parent, name, wanted).id;
  files().names().forget(id);
  return id;
}

inode_id test_store::make_directory(std::string_view path) {
  return create(path, {.mode = S_IFDIR | 0755});
}

inode_id test_store::put(std::string_view path, byte_view data) {
  const inode_id id = create(path, {.mode = S_IFREG | 0644});
  // In the pieces that a kernel would send.
  for (std::size_t done = 0; done < data.size(); done += block_size) {
    files().data().write(id, done,
                         data.subspan(done, std::min<std::size_t>(block_size, data.size() - done)));
  }
  return id;
}

bytes test_store::get(std::string_view path) {
  const inode_id id = id_of(path);
  bytes data(files().inodes().get(id).size + 1, 0xee);
  // In two parts, since the extents of a file that is read at one go are not cached.
  const std::size_t first = files().data().read(id, 0, std::span{data}.first(data.size() / 3));
  data.resize(first + files().data().read(id, first, std::span{data}.subspan(first)));
  return data;
}

void test_store::unlink(std::string_view path) {
  const auto [parent, name] = place_of(path);
  files().names().unlink(parent, name);
}

void test_store::rename(std::string_view from, std::string_view to, fs::rename_mode mode,
                        bool leaves_whiteout) {
  const auto [from_parent, from_name] = place_of(from);
  const auto [to_parent, to_name] = place_of(to);
  files().names().rename(from_parent, from_name, to_parent, to_name, mode,
                         leaves_whiteout ? std::optional{fs::new_inode{S_IFCHR}} : std::nullopt);
}

std::vector<std::string> test_store::names_in(std::string_view path) {
  std::vector<std::string> names;
  files().names().list(id_of(path), {}, [&](const entry_row& entry, const inode_row& /*row*/) {
    if (entry.name != "." && entry.name != "..") {
      names.push_back(entry.name);
    }
    return fs::tree::listed::taken;
  });
  return names;
}

fs::check_report test_store::check() {
  return fs::check_store(disk, options, {}, fs::ignore_progress);
}

fs::check_report test_store::repair() {
  return fs::repair_store(disk, options, fs::ignore_progress);
}

std::vector<std::string> test_store::files_ending(std::string_view ending) {
  std::vector<std::string> names;
  for (const io::file_info& file : disk->list()) {
    if (file.name.ends_with(ending)) {
      names.push_back(file.name);
    }
  }
  return names;
}

std::vector<std::string> test_store::log_lines() {
  const std::scoped_lock lock{log_mutex_};
  return log_;
}

int error_of(const std::function<void()>& action) {
  try {
    action();
    return 0;
  } catch (const std::system_error& failure) {
    return failure.code().value();
  }
}

std::string complaints_in(const fs::check_report& report) {
  std::string text = report.has_lost_data ? "data was lost\n" : "";
  for (const std::string& problem : report.problems) {
    text += problem + '\n';
  }
  for (const fs::damaged_file& file : report.damaged_files) {
    text += "damaged: " + file.path + '\n';
  }
  return text;
}

}  // namespace pleat::testing
