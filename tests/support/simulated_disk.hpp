#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <random>

#include <pleat/codecs.hpp>

#include "disk.hpp"

namespace pleat::testing {

/// A disk in memory that remembers what has not been synced, so that it can lose it.
///
/// Thread-safe.
class simulated_disk final : public io::disk {
 public:
  enum class operation { read, write, sync, change_name };
  /// Returns the errno with which the operation fails, or zero. The directory's name is "".
  using fault = std::function<int(operation, const std::string& name)>;

  /// The disk stops, and fails every call, in the middle of the `count`th change from now.
  void stop_after(std::uint64_t count);
  [[nodiscard]] bool has_stopped();
  /// It was only the process that died: what is unsynced stays so.
  void resume();
  /// The power was cut. Of the unsynced writes, truncations and changes of name, any may have
  /// happened; a write may be torn between sectors, with zeros or rubbish for those that are lost.
  void resume_after_power_cut(std::mt19937_64& random);

  void set_fault(fault decide);
  /// Syncs of files whose names end so, or of the directory for "/", do nothing from now on.
  void ignore_syncs_of(std::string ending);
  void set_capacity(std::uint64_t size);
  /// Runs `action`, once, just before the `count`th write, sync or change of names from now.
  void interrupt_after(std::uint64_t count, std::function<void()> action);
  /// Runs `action` before each sync of a file, while other threads can use the disk. Set it while
  /// there are none.
  void before_each_sync(std::function<void()> action) { before_sync_ = std::move(action); }
  /// From now on it is seen as from another machine.
  void change_view() { device_ = new_device(); }

  /// Flips a bit near the end of a file, which reads show only after `drop_cache`.
  void damage_behind_cache(const std::string& name);
  /// Each sync of a file whose name ends so does that, from now on.
  void damage_when_synced(std::string ending);

  /// For tests to look at and to damage, behind the store's back.
  [[nodiscard]] bytes contents_of(const std::string& name);
  void overwrite(const std::string& name, const bytes& contents);
  [[nodiscard]] std::map<std::string, bytes> all_contents();
  [[nodiscard]] std::uint64_t used_bytes();
  [[nodiscard]] std::uint64_t change_count();
  [[nodiscard]] std::uint64_t listing_count() const { return listings_; }

  std::unique_ptr<io::file> open(const std::string& name, io::open_mode mode) override;
  bool exists(const std::string& name) override;
  std::vector<io::file_info> list() override;
  void remove(const std::string& name) override;
  void rename(const std::string& from, const std::string& to) override;
  void link(const std::string& from, const std::string& to) override;
  void sync() override;
  io::disk_space space() override;
  std::uint64_t stamp_of_names() override { return stamp_; }
  io::disk_view view() override { return {.device = device_}; }

 private:
  struct node;
  class simulated_file;
  using names = std::map<std::string, std::shared_ptr<node>>;

  static std::uint64_t new_device();
  /// Throws if the operation is to fail.
  void begin(operation what, const std::string& name);
  /// Counts a change, and throws if the disk stops during it.
  void count_change();
  void change_names(const std::string& name, const names& changes);
  [[nodiscard]] std::shared_ptr<node> require(const std::string& name) const;
  [[nodiscard]] std::uint64_t free_bytes() const;
  [[nodiscard]] bool ignores_sync_of(const std::string& name) const;

  std::atomic<std::uint64_t> device_ = new_device();
  std::atomic<std::uint64_t> stamp_ = new_device();
  std::atomic<std::uint64_t> listings_ = 0;
  std::recursive_mutex mutex_;  ///< An interruption uses the disk too.
  names current_;
  names durable_;
  std::vector<names> unsynced_names_;  ///< A null node is a removal.
  std::uint64_t capacity_ = std::uint64_t{1} << 40;
  std::uint64_t changes_ = 0;
  std::uint64_t stop_at_ = UINT64_MAX;
  fault fault_;
  std::string ignored_ending_;
  std::string damaged_ending_;
  std::uint64_t changes_to_interruption_ = 0;
  std::function<void()> interruption_;
  std::function<void()> before_sync_;
};

}  // namespace pleat::testing
