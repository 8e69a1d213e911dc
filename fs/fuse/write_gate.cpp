#include "fuse/write_gate.hpp"

#include "base/errors.hpp"

namespace pleat::fs {
namespace {

constexpr std::uint64_t room_for_a_page = 4096;
/// With less, a writer that has lost data would be let go on only to lose more.
constexpr std::uint64_t room_for_largest_request = (1 << 20) + room_for_a_page;

[[noreturn]] void refuse_with(int error) {
  throw refusal{static_cast<std::errc>(error)};
}

}  // namespace

const write_gate::file_losses* write_gate::losses_of(inode_id id) const {
  const auto found = losses_.find(id);
  return found == losses_.end() ? nullptr : &found->second;
}

void write_gate::erase_if_made_good(inode_id id) {
  if (const file_losses* losses = losses_of(id);
      losses != nullptr && losses->missing.empty() && !files_.contains(id)) {
    losses_.erase(id);
  }
}

write_handle write_gate::open(inode_id id, bool is_write_only) {
  const std::scoped_lock lock{mutex_};
  if (is_closed_) {
    refuse_with(EROFS);
  }
  // A shell that appends a line at a time never looks at `close`, so its next `write` must fail.
  const file_losses* losses = losses_of(id);
  const bool must_be_told = losses != nullptr && losses->is_blocking && !losses->is_reported;
  last_handle_ = successor(last_handle_);
  handles_[last_handle_] = {id, is_write_only, last_loss_, must_be_told ? 0 : last_loss_};
  files_[id].handles.insert(last_handle_);
  return last_handle_;
}

bool write_gate::release(write_handle handle) {
  const std::scoped_lock lock{mutex_};
  const auto released = handles_.extract(handle);
  if (!released) {
    return false;
  }
  const inode_id id = released.mapped().file;
  std::set<write_handle>& handles = files_.at(id).handles;
  handles.erase(handle);
  if (!handles.empty()) {
    return false;
  }
  files_.erase(id);
  erase_if_made_good(id);
  return true;
}

bool write_gate::is_open(inode_id id) const {
  const std::scoped_lock lock{mutex_};
  return files_.contains(id);
}

std::vector<inode_id> write_gate::open_files() const {
  const std::scoped_lock lock{mutex_};
  std::vector<inode_id> ids;
  ids.reserve(files_.size());
  for (const auto& [id, file] : files_) {
    ids.push_back(id);
  }
  return ids;
}

bool write_gate::awaits_mtime(inode_id id) const {
  const std::scoped_lock lock{mutex_};
  const auto found = files_.find(id);
  return found != files_.end() && found->second.awaits_mtime;
}

void write_gate::set_awaits_mtime(inode_id id, bool awaits) {
  const std::scoped_lock lock{mutex_};
  if (const auto found = files_.find(id); found != files_.end()) {
    found->second.awaits_mtime = awaits;
  }
}

bool write_gate::is_gated(inode_id id) const {
  const std::scoped_lock lock{mutex_};
  const auto file = files_.find(id);
  if (file == files_.end()) {
    return false;
  }
  const file_losses* losses = losses_of(id);
  if (losses == nullptr && !is_refusing_) {
    return is_closed_;
  }
  return is_closed_ || std::ranges::any_of(file->second.handles, [&](write_handle each) {
           const handle_state& handle = handles_.at(each);
           return (is_refusing_ && handle.is_write_only) ||
                  (losses != nullptr &&
                   (losses->is_blocking || losses->last > handle.last_reported));
         });
}

std::uint64_t write_gate::room_needed_by(write_handle handle) {
  const std::scoped_lock lock{mutex_};
  if (is_closed_) {
    refuse_with(EROFS);
  }
  handle_state& state = handles_.at(handle);
  if (const auto found = losses_.find(state.file); found != losses_.end()) {
    file_losses& losses = found->second;
    if (losses.last > state.last_reported) {
      state.last_reported = losses.last;
      losses.is_reported = true;
      refuse_with(losses.error);
    }
    if (losses.is_blocking) {
      return room_for_largest_request;
    }
  }
  // Reading at the end of a file can cause the same request, and must work on a full disk.
  return is_refusing_ && state.is_write_only ? room_for_a_page : 0;
}

void write_gate::let_through(write_handle handle) {
  const std::scoped_lock lock{mutex_};
  const handle_state& state = handles_.at(handle);
  if (const auto found = losses_.find(state.file);
      found != losses_.end() && found->second.last <= state.last_reported) {
    found->second.is_blocking = false;
  }
}

void write_gate::close_for_good() {
  const std::scoped_lock lock{mutex_};
  is_closed_ = true;
}

void write_gate::note_lost_write(inode_id id, byte_range range, int error) {
  const std::scoped_lock lock{mutex_};
  file_losses& losses = losses_[id];
  losses.last = ++last_loss_;
  losses.error = error;
  losses.is_reported = losses.is_reported && losses.is_blocking;
  losses.is_blocking = true;
  losses.missing.add(range);
}

void write_gate::note_replaced(inode_id id, byte_range range) {
  const std::scoped_lock lock{mutex_};
  if (const auto found = losses_.find(id); found != losses_.end()) {
    file_losses& losses = found->second;
    losses.missing.remove(range);
    losses.is_blocking = losses.is_blocking && !losses.missing.empty();
    erase_if_made_good(id);
  }
}

std::optional<int> write_gate::blocking_error(inode_id id) const {
  const std::scoped_lock lock{mutex_};
  const file_losses* losses = losses_of(id);
  return losses != nullptr && losses->is_blocking ? std::optional{losses->error} : std::nullopt;
}

void write_gate::note_forgotten(inode_id id, bool is_deleted) {
  const std::scoped_lock lock{mutex_};
  if (is_deleted) {
    losses_.erase(id);
  } else if (const auto found = losses_.find(id); found != losses_.end() && !files_.contains(id)) {
    found->second.is_blocking = false;
  }
}

bool write_gate::has_lost_data(inode_id id) const {
  const std::scoped_lock lock{mutex_};
  const file_losses* losses = losses_of(id);
  return losses != nullptr && !losses->missing.empty();
}

void write_gate::require_no_loss_since_opening(write_handle handle) const {
  const std::scoped_lock lock{mutex_};
  const handle_state& state = handles_.at(handle);
  if (const file_losses* losses = losses_of(state.file);
      losses != nullptr && losses->last > state.last_before_opening) {
    refuse_with(losses->error);
  }
}

void write_gate::require_complete(inode_id id) const {
  const std::scoped_lock lock{mutex_};
  if (const file_losses* losses = losses_of(id); losses != nullptr && !losses->missing.empty()) {
    refuse_with(losses->error);
  }
}

}  // namespace pleat::fs
