#include "seek_index.hpp"

#include <algorithm>

namespace pleat::detail {
namespace {

constexpr const char* mismatch = "its blocks are not those that its seek table lists";

}  // namespace

seek_index::seek_index(read_function read, std::uint64_t file_size)
    : read_{std::move(read)}, file_size_{file_size} {
  (void)header_at(0);  // For the right message if this is another kind of file.
  for (std::uint64_t end = file_size; end > 0;) {
    end = add_stream(end);
  }
  std::ranges::reverse(sections_);
  for (section& each : sections_) {
    each.data_start = data_size_;
    data_size_ += each.data_size;
  }
}

bytes seek_index::read(std::uint64_t offset, std::size_t size) const {
  require_of_stream(offset <= file_size_ && size <= file_size_ - offset, "it is cut short");
  bytes found(size);
  read_(offset, found);
  return found;
}

bytes seek_index::read_before(std::uint64_t end, std::size_t size) const {
  require_of_stream(size <= end, "it is cut short");
  return read(end - size, size);
}

seek_index::found_table seek_index::table_before(std::uint64_t end) const {
  bytes stored =
      read_before(end, seek_table::size_from_tail(read_before(end, seek_table::tail_size)));
  seek_table table = seek_table::parse(stored);
  const std::uint64_t span = table.stored_size_of_blocks() + stored.size();
  require_of_stream(span + table.first_offset <= end, mismatch);
  return {std::move(table), std::move(stored), end - span};
}

stream_header seek_index::header_at(std::uint64_t offset) const {
  const bytes start = read(offset, stream_header::fixed_size);
  if (!stream_header::may_start_with(start)) {
    require_of_stream(offset == 0, mismatch);
    throw error{"not a pleat stream, so it cannot seek"};
  }
  return stream_header{read(offset, stream_header::size_from(start))};
}

std::uint64_t seek_index::add_stream(std::uint64_t end) {
  found_table found = table_before(end);
  require_of_stream(found.table.ends_stream, "it is cut short");
  const std::uint64_t start = found.blocks_start - found.table.first_offset;
  const auto header = std::make_shared<const stream_header>(header_at(start));
  while (true) {
    require_of_stream(found.stored == found.table.store(*header), "its seek table is altered");
    if (const std::uint64_t size = found.table.data_size_of_blocks(); size > 0) {
      sections_.push_back({header, end, size});
    }
    const std::uint64_t number = found.table.first_number;
    if (found.table.first_offset == header->stored().size()) {
      require_of_stream(number == 0, mismatch);
      return start;
    }
    end = found.blocks_start;
    found = table_before(end);
    require_of_stream(!found.table.ends_stream && found.table.next_number() == number &&
                          found.blocks_start - found.table.first_offset == start,
                      mismatch);
  }
}

seek_index::block seek_index::block_at(std::uint64_t position) {
  const section& home =
      *std::prev(std::ranges::upper_bound(sections_, position, {}, &section::data_start));
  if (current_ != &home) {
    current_table_ = table_before(home.end);
    current_ = &home;
  }
  std::uint64_t start = home.data_start;
  std::uint64_t offset = current_table_.blocks_start;
  std::uint64_t number = current_table_.table.first_number;
  for (const table_entry& entry : current_table_.table.entries) {
    if (position - start < entry.data_size) {
      const bytes stored = read(offset, entry.stored_size);
      require_of_stream(table_entry::of(stored, *home.header) == entry, mismatch);
      return {start, home.header->decode(stored, number)};
    }
    start += entry.data_size;
    offset += entry.stored_size;
    ++number;
  }
  throw error{"the file changed while it was being read"};
}

}  // namespace pleat::detail
