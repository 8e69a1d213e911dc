#include "pages/write_ahead_log.hpp"

#include <sqlite3.h>
#include <xxhash.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "failure.hpp"
#include "integer_coding.hpp"

namespace pleat::index {
namespace {

// All fields are big-endian. The header: the magic number, the version, the page size, a sequence
// number, the salt and a checksum of these. Then frames: the page's number, the database's size if
// this ends a transaction, the salt, a checksum, and the page. Each checksum goes on from the last.
constexpr std::uint32_t wal_magic = 0x377f0682;  // Plus 1 if checksums take big-endian words.
constexpr std::uint32_t wal_version = 3007000;
constexpr std::size_t wal_header_size = 32;
constexpr std::size_t salt_in_header = 16;
constexpr std::size_t sum_in_header = 24;
constexpr std::size_t salt_in_frame = 8;
constexpr std::size_t sum_in_frame = 16;
constexpr std::size_t page_in_frame = 24;
constexpr std::size_t wal_frame_size = page_in_frame + page_size;

std::uint32_t field_at(std::span<const std::uint8_t> data, std::size_t offset) {
  return swap_bytes(load_le<std::uint32_t>(data, offset));
}

void set_fields(std::span<std::uint8_t> data, std::size_t offset,
                std::initializer_list<std::uint32_t> values) {
  for (const std::uint32_t value : values) {
    store_le(data, offset, swap_bytes(value));
    offset += sizeof value;
  }
}

/// Returns whether it was all there. An index that cannot be read is rebuilt, as a damaged one is.
bool read_in_full(io::file& file, std::uint64_t offset, std::span<std::uint8_t> out) {
  try {
    return file.read(offset, out) == out.size();
  } catch (const std::system_error& cause) {
    throw failure{fault::corrupt, std::string{"index: "} + cause.what()};
  }
}

std::uint64_t hash_of_page(const std::uint8_t* contents) {
  return XXH3_64bits(contents, page_size);
}

}  // namespace

write_ahead_log::checksum write_ahead_log::extend(checksum sum,
                                                  std::span<const std::uint8_t> data) const {
  const auto word_at = [&](std::size_t offset) {
    return sums_big_endian_words_ ? field_at(data, offset) : load_le<std::uint32_t>(data, offset);
  };
  for (std::size_t offset = 0; offset < data.size(); offset += 8) {
    sum[0] += word_at(offset) + sum[1];
    sum[1] += word_at(offset + 4) + sum[0];
  }
  return sum;
}

std::optional<write_ahead_log::transactions> write_ahead_log::recover() {
  if (!disk_.exists(name_)) {
    return std::nullopt;
  }
  file_ = disk_.open(name_, io::open_mode::existing);
  std::array<std::uint8_t, wal_header_size> header{};
  if (!read_in_full(*file_, 0, header)) {
    return std::nullopt;
  }
  sums_big_endian_words_ = field_at(header, 0) == wal_magic + 1;
  checksum sum = extend({}, std::span{header}.first(sum_in_header));
  const auto has_sum = [&](std::span<const std::uint8_t> data, std::size_t offset) {
    return sum == checksum{field_at(data, offset), field_at(data, offset + 4)};
  };
  if ((field_at(header, 0) | 1) != wal_magic + 1 || field_at(header, 4) != wal_version ||
      field_at(header, 8) != page_size || !has_sum(header, sum_in_header)) {
    return std::nullopt;
  }
  std::copy_n(&header[salt_in_header], salt_.size(), salt_.begin());

  std::optional<transactions> found;
  logged_pages uncommitted;
  std::array<std::uint8_t, wal_frame_size> buffer{};
  const std::span<const std::uint8_t> frame{buffer};
  for (std::uint64_t offset = wal_header_size; read_in_full(*file_, offset, buffer);
       offset += buffer.size()) {
    sum = extend(extend(sum, frame.first(salt_in_frame)), frame.subspan(page_in_frame));
    if (field_at(frame, 0) == 0 || !has_sum(frame, sum_in_frame) ||
        !std::ranges::equal(frame.subspan(salt_in_frame, salt_.size()), salt_)) {
      break;
    }
    uncommitted[field_at(frame, 0)] = {offset + page_in_frame, hash_of_page(&frame[page_in_frame])};
    if (const page_number page_count = field_at(frame, 4); page_count != 0) {
      transactions& all = found ? *found : found.emplace();
      for (const auto& [number, where] : std::exchange(uncommitted, {})) {
        all.pages[number] = where;
      }
      all.page_count = page_count;
      end_ = offset + buffer.size();
      last_sum_ = sum;
    }
  }
  return found;
}

bool write_ahead_log::read(const logged_page& where, page& out) const {
  return read_in_full(*file_, where.offset, out) && hash_of_page(out.data()) == where.hash;
}

void write_ahead_log::start() {
  if (!file_) {
    file_ = disk_.open(name_, io::open_mode::create_if_missing);
  }
  sums_big_endian_words_ = false;
  sqlite3_randomness(static_cast<int>(salt_.size()), salt_.data());
  std::array<std::uint8_t, wal_header_size> header{};
  set_fields(header, 0, {wal_magic, wal_version, page_size});
  std::ranges::copy(salt_, &header[salt_in_header]);
  last_sum_ = extend({}, std::span{header}.first(sum_in_header));
  set_fields(header, sum_in_header, {last_sum_[0], last_sum_[1]});
  file_->write(0, header);
  // A power cut could otherwise leave the old header with only the first of its transactions, and
  // those would take some pages back in time.
  sync();
  end_ = wal_header_size;
}

logged_pages write_ahead_log::append(const pages_in_memory& pages, page_number page_count,
                                     logged_pages known) {
  constexpr std::size_t frames_at_once = 64;
  if (end_ == 0) {
    start();
  }
  checksum sum = last_sum_;
  std::uint64_t offset = end_;
  std::vector<std::uint8_t> frames;
  for (const auto& [number, contents] : pages) {
    const bool is_last = number == pages.rbegin()->first;
    known[number] = {offset + frames.size() + page_in_frame, hash_of_page(contents->data())};
    frames.resize(frames.size() + wal_frame_size);
    const std::span frame = std::span{frames}.last(wal_frame_size);
    set_fields(frame, 0, {number, is_last ? page_count : 0});
    std::ranges::copy(salt_, &frame[salt_in_frame]);
    std::ranges::copy(*contents, &frame[page_in_frame]);
    sum = extend(extend(sum, frame.first(salt_in_frame)), *contents);
    set_fields(frame, sum_in_frame, {sum[0], sum[1]});
    if (is_last || frames.size() == frames_at_once * wal_frame_size) {
      try {
        file_->write(offset, frames);
      } catch (const std::system_error&) {
        file_->truncate(end_);  // The disk may be full, and need the room.
        throw;
      }
      offset += frames.size();
      frames.clear();
    }
  }
  end_ = offset;
  last_sum_ = sum;
  return known;
}

void write_ahead_log::sync() {
  if (!file_) {
    return;
  }
  try {
    file_->sync();
    if (!name_is_durable_) {
      disk_.sync();
      name_is_durable_ = true;
    }
  } catch (const std::system_error& cause) {
    throw_sync_failure(cause);
  }
}

void write_ahead_log::clear() {
  if (file_ && file_->size() > 0) {
    end_ = 0;
    file_->truncate(0);
  }
}

}  // namespace pleat::index
