#pragma once

#include "check/check.hpp"
#include "support/samples.hpp"
#include "support/simulated_disk.hpp"
#include "volume/volume.hpp"

namespace pleat::testing {

/// Of settled blocks in a test_store.
inline constexpr std::size_t block_size = 32 << 10;

/// A store on a simulated disk, driven by paths. By default it has no threads, and blocks and
/// segments so small that a few hundred kilobytes meet all their limits.
class test_store {
 public:
  /// Makes the store, and leaves it closed.
  test_store();

  fs::volume& open();
  void close();
  /// Drops the volume as a killed process would.
  void abandon() { volume_.reset(); }
  fs::volume& reopen();
  /// Opens it if need be.
  fs::volume* operator->() { return volume_ ? volume_.get() : &open(); }

  /// The inode at a path such as "a/b"; the root for "". Refuses with ENOENT.
  inode_id id_of(std::string_view path);
  /// The directory of a path, and its last name.
  std::pair<inode_id, std::string> place_of(std::string_view path);
  fs::volume& files() { return *operator->(); }

  inode_id create(std::string_view path, const fs::new_inode& wanted);
  inode_id make_directory(std::string_view path);
  /// Creates a file that holds `data`.
  inode_id put(std::string_view path, byte_view data);
  bytes get(std::string_view path);
  void unlink(std::string_view path);
  void rename(std::string_view from, std::string_view to,
              fs::rename_mode mode = fs::rename_mode::replace, bool leaves_whiteout = false);
  std::vector<std::string> names_in(std::string_view path);

  /// These two need the store closed.
  fs::check_report check();
  fs::check_report repair();

  /// The names of the store's files that end so.
  std::vector<std::string> files_ending(std::string_view ending);
  std::vector<std::string> log_lines();

  const std::shared_ptr<simulated_disk> disk = std::make_shared<simulated_disk>();
  fs::store_options options;
  /// The clock by which data is hot. It stands still unless a test moves it.
  std::atomic<int> seconds_passed = 0;

 private:
  std::mutex log_mutex_;
  std::vector<std::string> log_;
  std::unique_ptr<fs::volume> volume_;
};

/// The errno that `action` fails with, or zero.
int error_of(const std::function<void()>& action);

/// All that is wrong, a line each: empty for a clean report.
std::string complaints_in(const fs::check_report& report);

}  // namespace pleat::testing
