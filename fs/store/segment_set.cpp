#include "store/segment_set.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "base/errors.hpp"
#include "disk/quarantine.hpp"
#include "disk/zero_filling_file.hpp"
#include "integer_coding.hpp"

namespace pleat::fs {

struct segment {
  segment(const segment_name& its_name, std::uint64_t its_size) : name{its_name}, size{its_size} {}

  const segment_name name;
  std::atomic<std::uint64_t> size;
  std::atomic<bool> is_open = false;
};

namespace {

// Together these bound the descriptors that a store holds.
constexpr std::size_t most_recent_files = 24;
constexpr std::size_t most_unsynced_files = 6;

}  // namespace

segment_set::segment_set(io::disk& disk, const store_uuid& uuid, std::uint64_t segment_size,
                         read_errors errors)
    : segment_set{disk, uuid, segment_size, {}, errors} {}

segment_set::segment_set(io::disk& disk, const store_uuid& uuid, std::uint64_t segment_size,
                         std::span<const segment_info> saved, read_errors errors)
    : disk_{disk}, uuid_{uuid}, segment_size_{segment_size}, read_errors_{errors} {
  if (saved.empty()) {
    list_again();
    return;
  }
  std::uint64_t total = 0;
  for (const segment_info& each : saved) {
    segments_[each.name.id] = {each.name.kind, each.size};
    total += each.size;
  }
  total_bytes_ = total;
  next_id_ = successor(saved.back().name.id);
}

void segment_set::list_again() {
  const std::scoped_lock lock{mutex_};
  has_listed_directory_ = true;
  segments_ = {};
  total_bytes_ = 0;
  recent_files_.clear();
  hidden_twins_.clear();
  for (const io::file_info& info : disk_.list()) {
    if (const auto name = parse_segment_name(info.name)) {
      const bool is_twin = segments_.contains(name->id);
      if (is_twin) {
        hidden_twins_.push_back({name->id, segment_kind::data});
      }
      if (!is_twin || name->kind == segment_kind::log) {
        segments_[name->id] = {name->kind, info.size};
      }
      total_bytes_ += info.size;
      next_id_ = std::max(next_id_, successor(name->id));
    }
  }
}

segment_info segment_set::listed_segment::info(segment_id id) const {
  // In this order, a segment that is seen as closed is seen with its final size.
  const bool is_open = pin && pin->is_open;
  return {{id, kind}, pin ? pin->size.load() : size, is_open};
}

std::unique_ptr<io::file> segment_set::open_file(const segment_name& name, io::open_mode mode) {
  try {
    return disk_.open(to_string(name), mode);
  } catch (const std::system_error& failure) {
    if (!is_shortage(failure)) {
      throw;
    }
    const std::scoped_lock lock{mutex_};
    recent_files_.clear();  // These descriptors are only a cache.
  }
  return disk_.open(to_string(name), mode);
}

segment_set::stream_state& segment_set::state_of(segment_kind stream) {
  return streams_.at(static_cast<std::size_t>(stream));
}

file_header segment_set::header_for(const segment_name& name) const {
  return {name.kind == segment_kind::log ? file_role::log_segment : file_role::data_segment, uuid_,
          name.id};
}

segment_set::open_segment segment_set::create(segment_kind stream) {
  std::unique_lock lock{mutex_};
  const segment_name name{std::exchange(next_id_, successor(next_id_)), stream};
  lock.unlock();
  open_segment created{std::make_shared<segment>(name, file_header_size),
                       open_file(name, io::open_mode::create_new)};
  try {
    write_file_header(*created.file, header_for(name));
  } catch (const std::system_error&) {
    disk_.remove(to_string(name));
    throw;
  }
  created.pin->is_open = true;
  lock.lock();
  changed_.insert(name.id);
  segments_[name.id] = {stream, 0, created.pin};
  total_bytes_ += file_header_size;
  return created;
}

pinned_frame segment_set::append(segment_kind stream, frame_kind kind, std::uint64_t id,
                                 byte_view payload) {
  stream_state& state = state_of(stream);
  std::unique_lock lock{state.append_mutex};
  while (state.unsynced.size() >= most_unsynced_files) {
    lock.unlock();
    sync(stream);
    lock.lock();
  }
  const auto try_append = [&] {
    if (!state.current.pin) {
      state.current = create(stream);
      state.has_new_name = true;
    }
    return append_to_current(state, kind, id, payload);
  };
  try {
    return try_append();
  } catch (const std::system_error& failure) {
    // If the disk has room, it is only this file that may grow no more.
    if (!is_disk_full(failure) || !state.current.pin ||
        state.current.pin->size == file_header_size ||
        disk_.space().available_bytes < segment_size_ + payload.size()) {
      throw;
    }
  }
  close(state);
  return try_append();
}

pinned_frame segment_set::append_to_current(stream_state& state, frame_kind kind, std::uint64_t id,
                                            byte_view payload) {
  const auto [target, file] = state.current;
  const frame_place place{uuid_, target->name.id, target->size};
  const bytes encoded = make_frame(place, kind, id, payload);
  try {
    file->write(place.offset, encoded);
  } catch (const std::system_error& failure) {
    if (is_disk_full(failure)) {
      file->truncate(place.offset);
    }
    throw;
  }
  target->size += encoded.size();
  appended_bytes_ += encoded.size();
  total_bytes_ += encoded.size();
  if (state.unsynced.empty() || state.unsynced.back() != file) {
    state.unsynced.push_back(file);
  }
  if (target->size >= segment_size_) {
    close(state);
  }
  return {{kind, id, place.segment, place.offset, static_cast<std::uint32_t>(encoded.size())},
          target};
}

void segment_set::sync(segment_kind stream) {
  stream_state& state = state_of(stream);
  const std::scoped_lock sync_lock{state.sync_mutex};
  if (sync_failed_) {
    throw error{"an earlier sync failed"};
  }
  std::unique_lock lock{state.append_mutex};
  const auto files = std::exchange(state.unsynced, {});
  const bool has_new_name = std::exchange(state.has_new_name, false);
  lock.unlock();
  try {
    for (const auto& file : files) {
      file->sync();
    }
    if (has_new_name) {
      disk_.sync();
    }
  } catch (const std::system_error& failure) {
    // What did not reach the disk is unknown, and a second sync would claim success. So this is
    // EIO even when the cause was a full disk.
    sync_failed_ = true;
    throw error{failure.what()};
  }
}

void segment_set::sync_inherited(segment_id id) {
  open(id)->sync();
  disk_.sync();
}

void segment_set::close(stream_state& state) {
  if (state.current.pin) {
    state.current.pin->is_open = false;
    state.current = {};
  }
}

void segment_set::close(segment_kind stream) {
  stream_state& state = state_of(stream);
  const std::scoped_lock lock{state.append_mutex};
  close(state);
}

segment_pin segment_set::pin(segment_id id) {
  const std::scoped_lock lock{mutex_};
  listed_segment* const found = segments_.find(id);
  if (found != nullptr && !found->pin) {
    found->pin = std::make_shared<segment>(segment_name{id, found->kind}, found->size);
  }
  return found != nullptr ? found->pin : nullptr;
}

std::optional<segment_info> segment_set::info_of(segment_id id) const {
  const std::scoped_lock lock{mutex_};
  const listed_segment* const found = segments_.find(id);
  return found != nullptr ? std::optional{found->info(id)} : std::nullopt;
}

std::uint64_t segment_set::size_of(segment_id id) const {
  const auto found = info_of(id);
  return found ? found->size : 0;
}

std::shared_ptr<io::file> segment_set::open(segment_id id) {
  const segment_pin target = pin(id);
  if (!target) {
    throw error{fmt::format("segment {} is missing", number(id))};
  }
  std::unique_lock lock{mutex_};
  for (const auto& [recent_id, file] : recent_files_) {
    if (recent_id == id) {
      return file;
    }
  }
  lock.unlock();
  std::shared_ptr file = open_file(target->name, io::open_mode::existing);
  if (read_errors_ == read_errors::as_zeros) {
    file = std::make_shared<zero_filling_file>(std::move(file));
  }
  zero_filling_file start{file};  // A bad sector here must not hide the rest.
  if (const auto header = read_file_header(start); header && header != header_for(target->name)) {
    throw error{to_string(target->name) + " is not a segment of this store; move it away"};
  }
  lock.lock();
  recent_files_.emplace_front(id, file);
  recent_files_.resize(std::min(recent_files_.size(), most_recent_files));
  return file;
}

bytes segment_set::read_payload(segment_id id, std::uint64_t offset, std::uint32_t frame_size) {
  bytes payload(frame_size - std::min<std::size_t>(frame_size, frame_header_size));
  if (open(id)->read(offset + frame_header_size, payload) != payload.size()) {
    throw error{"the file is cut short"};
  }
  return payload;
}

void segment_set::scan(segment_id id, std::uint64_t from,
                       const std::function<void(const frame&)>& visit) {
  scan_frames(*open(id), {uuid_, id, std::max<std::uint64_t>(from, file_header_size)}, visit);
}

std::optional<frame> segment_set::frame_from(segment_id id, std::uint64_t from) {
  const auto file = open(id);
  return next_frame(*file, {uuid_, id, std::max<std::uint64_t>(from, file_header_size)},
                    file->size());
}

bool segment_set::headers_are_intact(segment_id id, std::uint64_t offset, read_errors errors) {
  const auto strict = open(id);
  zero_filling_file forgiving{strict};
  io::file& file = errors == read_errors::thrown ? *strict : forgiving;
  // An archive's header is of another kind, and its reader has judged it.
  return (is_archive() || read_file_header(file)) && frame_at(file, {uuid_, id, offset});
}

bool segment_set::forget(segment_id id) {
  const std::scoped_lock lock{mutex_};
  if (const listed_segment* const found = segments_.find(id)) {
    // New pins are copies of this one or of others, so a count of one cannot be rising.
    if (found->pin.use_count() > 1) {
      return false;
    }
    changed_.insert(id);
    total_bytes_ -= found->info(id).size;
    segments_.erase(id);
  }
  std::erase_if(recent_files_, [&](const auto& recent) { return recent.first == id; });
  return true;
}

bool segment_set::is_own(const segment_name& name) {
  zero_filling_file file{open_file(name, io::open_mode::existing)};
  const auto header = read_file_header(file);
  return !header || header == header_for(name);
}

bool segment_set::remove(segment_id id) {
  const auto found = info_of(id);
  if (!forget(id)) {
    return false;
  }
  if (found && is_own(found->name)) {
    disk_.remove(to_string(found->name));
  }
  return true;
}

std::optional<std::string> segment_set::set_aside(segment_id id) {
  const auto found = info_of(id);
  if (!found || !forget(id) || !is_own(found->name)) {
    return std::nullopt;
  }
  return fs::set_aside(disk_, to_string(found->name));
}

std::vector<segment_info> segment_set::list(segment_id first, std::size_t limit) const {
  // Every read of a block needs the lock, so a long list is made in parts.
  constexpr std::size_t segments_at_once = 4096;
  std::vector<segment_info> result;
  for (bool has_more = true; has_more && result.size() < limit;) {
    const std::size_t wanted = std::min(limit, result.size() + segments_at_once);
    result.reserve(std::bit_ceil(wanted));
    const std::scoped_lock lock{mutex_};
    segments_.visit_from(first, [&](segment_id id, const listed_segment& each) {
      result.push_back(each.info(id));
      first = successor(id);
      return result.size() < wanted;
    });
    has_more = result.size() == wanted;
  }
  return result;
}

std::optional<segment_info> segment_set::last_log() const {
  const std::scoped_lock lock{mutex_};
  std::optional<segment_info> last;
  segments_.visit_backwards([&](segment_id id, const listed_segment& each) {
    last = each.kind == segment_kind::log ? std::optional{each.info(id)} : std::nullopt;
    return !last;
  });
  return last;
}

std::set<segment_id> segment_set::take_changed() {
  const std::scoped_lock lock{mutex_};
  return std::exchange(changed_, {});
}

segment_id segment_set::next_id() const {
  const std::scoped_lock lock{mutex_};
  return next_id_;
}

void segment_set::skip_to(segment_id id) {
  const std::scoped_lock lock{mutex_};
  next_id_ = std::max(next_id_, id);
}

std::uint64_t segment_set::key_of(block_id id) const {
  return number(id) ^ load_le<std::uint64_t>(uuid_, 0);
}

}  // namespace pleat::fs
