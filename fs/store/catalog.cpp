#include "store/catalog.hpp"

#include <utility>

#include "base/wait_listener.hpp"
#include "format/change_coding.hpp"

namespace pleat::fs {
namespace {

constexpr std::size_t most_dirty_inodes = 8192;
constexpr std::size_t recent_inode_count = 4096;
/// Bounds the open record, and the pages that SQLite holds for its open transaction.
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
  std::unique_lock lock{mutex_};
  if (freezes_ > 0) {
    wait_listener::announce();
  }
  thawed_.wait(lock, [&] { return freezes_ == 0; });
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

void catalog::apply(change what) {
  index_->apply(what);
  changes_.push_back(std::move(what));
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

catalog::edit::~edit() {
  if (!has_changed_) {
    return;
  }
  const bool urgent = catalog_.unsaved_bytes_ > urgent_unsaved_bytes;
  if (std::uncaught_exceptions() > exceptions_at_start_) {
    catalog_.fail("a change to the index failed part-way");
  } else if (!catalog_.was_edited_.exchange(true) || urgent) {
    catalog_.on_change_(urgent);
  }
}

void catalog::edit::put(change what) {
  has_changed_ = true;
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
  } else if (const auto* counters = std::get_if<state_row>(&what)) {
    catalog_.state_ = *counters;
  }
  catalog_.unsaved_bytes_ += weight;
  catalog_.apply(std::move(what));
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

bool catalog::control::has_changes() const {
  return !catalog_.changes_.empty() || !catalog_.dirty_inodes_.empty();
}

std::vector<change> catalog::control::take_changes() {
  catalog_.flush_inodes();
  return std::exchange(catalog_.changes_, {});
}

catalog::freeze::freeze(catalog& owner) : catalog_{owner} {
  const std::scoped_lock lock{catalog_.mutex_};
  ++catalog_.freezes_;
}

catalog::freeze::~freeze() {
  const std::scoped_lock lock{catalog_.mutex_};
  --catalog_.freezes_;
  catalog_.thawed_.notify_all();
}

}  // namespace pleat::fs
