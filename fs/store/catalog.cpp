#include "store/catalog.hpp"

#include <utility>

#include "base/wait_listener.hpp"
#include "format/change_coding.hpp"

namespace pleat::fs {
namespace {

constexpr std::size_t most_dirty_inodes = 8192;
constexpr std::size_t recent_inode_count = 4096;
/// Bounds the open record, and also the pages that the index holds beyond its cache.
constexpr std::uint64_t urgent_unsaved_bytes = 16 << 20;

}  // namespace

catalog::catalog(std::unique_ptr<index::database> index, log_sink log)
    : log_{std::move(log)},
      index_{std::move(index)},
      state_{index_->state()},
      recent_inodes_(recent_inode_count) {}

inode_row& catalog::recent_slot(inode_id id) {
  return recent_inodes_[number(id) % recent_inode_count];
}

catalog::view catalog::read() {
  return {*this, std::unique_lock{mutex_}};
}

catalog::edit catalog::write() {
  return write_after(freezes_);
}

catalog::edit catalog::write_slice() {
  return write_after(slice_freezes_);
}

void catalog::pause_between_slices() {
  static_cast<void>(write_slice());
}

catalog::edit catalog::write_after(const int& freezes) {
  std::unique_lock lock{mutex_};
  while (freezes_ > 0 || freezes > 0) {
    wait_listener::announce();
    thawed_.wait(lock);
  }
  if (!is_writable()) {
    throw refusal{std::errc::read_only_file_system};
  }
  return {*this, std::move(lock)};
}

catalog::control catalog::take_control() {
  return {*this, std::unique_lock{mutex_}};
}

void catalog::fail(std::string_view cause) noexcept {
  if (failed_.exchange(true)) {
    return;
  }
  try {
    log_(std::string{cause} +
         "; the volume is now read-only, and changes since the last sync may be lost");
  } catch (const std::bad_alloc&) {
    return;  // The next fsync still reports it.
  }
}

void catalog::require_healthy() const {
  if (failed_) {
    throw error{
        "the volume turned read-only after an I/O error; changes since the last sync "
        "may be lost"};
  }
}

void catalog::fail_unless_shortage(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::bad_alloc&) {
    throw_errno("cannot commit for now", ENOMEM);
  } catch (const std::exception& failure) {
    if (is_shortage(failure)) {
      throw;
    }
    fail(failure.what());
    throw error{failure.what()};
  }
}

std::set<segment_id> catalog::take_changed_segments() {
  const std::scoped_lock lock{mutex_};
  return std::exchange(changed_segments_, {});
}

void catalog::apply_to_index(const change& what) {
  const auto note_old_segment = [&](block_id id) {
    if (const auto old = index_->block(id)) {
      changed_segments_.insert(old->segment);
    }
  };
  if (const auto* block = std::get_if<block_row>(&what)) {
    note_old_segment(block->id);
    changed_segments_.insert(block->segment);
  } else if (const auto* drop = std::get_if<drop_block>(&what)) {
    note_old_segment(drop->id);
  }
  index_->apply(what);
}

void catalog::raise_version(const change& what) {
  const auto raise = [&](inode_id id) { ++versions_[number(id) % versions_.size()]; };
  std::visit(
      [&]<typename Change>(const Change& each) {
        if constexpr (std::is_same_v<Change, inode_row> || std::is_same_v<Change, drop_inode>) {
          raise(each.id);
        } else if constexpr (std::is_same_v<Change, extent_row> ||
                             std::is_same_v<Change, drop_extents>) {
          raise(each.inode);
        }
      },
      what);
}

void catalog::flush_inodes() {
  std::vector<inode_row> rows;
  rows.reserve(dirty_inodes_.size());
  for (const auto& [id, row] : dirty_inodes_) {
    rows.push_back(row);
    recent_slot(id) = row;
  }
  index_->apply_all(rows);
  std::ranges::move(rows, std::back_inserter(changes_));
  dirty_inodes_.clear();
}

std::uint64_t catalog::take_longest_hold() {
  const std::scoped_lock lock{mutex_};
  return std::exchange(longest_hold_, 0);
}

catalog::view::~view() {
  catalog_.longest_hold_ = std::max(catalog_.longest_hold_, index().steps() - steps_at_start_);
}

std::optional<inode_row> catalog::view::find_inode(inode_id id) const {
  const auto dirty = catalog_.dirty_inodes_.find(id);
  if (dirty != catalog_.dirty_inodes_.end()) {
    return dirty->second;
  }
  inode_row& recent = catalog_.recent_slot(id);
  if (recent.id != id) {
    recent = index().inode(id).value_or(inode_row{});
  }
  return recent.id != inode_id{} ? std::optional{recent} : std::nullopt;
}

inode_row catalog::view::inode(inode_id id) const {
  auto row = find_inode(id);
  if (!row) {
    throw refusal{std::errc::no_such_file_or_directory};
  }
  return std::move(*row);
}

std::vector<inode_id> catalog::view::dirty_inodes() const {
  std::vector<inode_id> ids;
  ids.reserve(catalog_.dirty_inodes_.size());
  for (const auto& [id, row] : catalog_.dirty_inodes_) {
    ids.push_back(id);
  }
  return ids;
}

std::optional<inode_id> catalog::view::next_condemned() const {
  return catalog_.condemned_.empty() ? std::nullopt : std::optional{*catalog_.condemned_.begin()};
}

catalog::edit::~edit() {
  if (!has_changed_) {
    return;
  }
  const bool urgent = std::max<std::uint64_t>(catalog_.unsaved_bytes_, index().spilled_bytes()) >
                      urgent_unsaved_bytes;
  catalog_.is_save_due_ = urgent;
  if (std::uncaught_exceptions() > exceptions_at_start_) {
    catalog_.fail("a change to the index failed part-way");
  } else if (!catalog_.was_edited_.exchange(true) || urgent) {
    catalog_.on_change_(urgent);
  }
}

void catalog::edit::put(change what) {
  has_changed_ = true;
  catalog_.raise_version(what);
  const std::size_t weight = weight_of(what);
  if (auto* inode = std::get_if<inode_row>(&what)) {
    if (catalog_.dirty_inodes_.size() >= most_dirty_inodes) {
      catalog_.flush_inodes();
    }
    const inode_id id = inode->id;
    if (catalog_.dirty_inodes_.insert_or_assign(id, std::move(*inode)).second) {
      catalog_.unsaved_bytes_ += weight;
    }
    return;
  }
  if (const auto* drop = std::get_if<drop_inode>(&what)) {
    catalog_.dirty_inodes_.erase(drop->id);
    catalog_.recent_slot(drop->id) = {};
    catalog_.condemned_.erase(drop->id);
  } else if (const auto* extent = std::get_if<extent_row>(&what)) {
    disturb(extent->block);
  } else if (const auto* counters = std::get_if<state_row>(&what)) {
    catalog_.state_ = *counters;
  }
  catalog_.unsaved_bytes_ += weight;
  catalog_.apply_to_index(what);
  catalog_.changes_.push_back(std::move(what));
}

void catalog::edit::disturb(block_id id) {
  if (is_undisturbed(id)) {
    catalog_.watched_block_.reset();
  }
}

void catalog::edit::add_inode(const inode_row& row) {
  put(row);
  ++catalog_.state_.inode_count;
}

void catalog::edit::remove_inode(inode_id id) {
  put(drop_inode{id});
  --catalog_.state_.inode_count;
}

std::uint64_t catalog::edit::new_number() {
  return catalog_.state_.next_number++;
}

block_id catalog::edit::new_block_id() {
  return std::exchange(catalog_.state_.next_block, successor(catalog_.state_.next_block));
}

std::size_t catalog::control::change_count() const {
  return catalog_.changes_.size() + catalog_.dirty_inodes_.size();
}

void catalog::control::swap_index(std::unique_ptr<index::database>& other) {
  catalog_.index_.swap(other);
  steps_at_start_ = index().steps();
}

void catalog::control::mark_saved() {
  catalog_.unsaved_bytes_ = 0;
  catalog_.is_save_due_ = false;
}

std::vector<change> catalog::control::take_changes() {
  catalog_.flush_inodes();
  return std::exchange(catalog_.changes_, {});
}

catalog::freeze::freeze(catalog& owner, scope of)
    : catalog_{owner}, count_{of == scope::slices ? owner.slice_freezes_ : owner.freezes_} {
  const std::scoped_lock lock{catalog_.mutex_};
  ++count_;
}

catalog::freeze::~freeze() {
  const std::scoped_lock lock{catalog_.mutex_};
  --count_;
  catalog_.thawed_.notify_all();
}

}  // namespace pleat::fs
