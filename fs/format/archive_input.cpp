#include "format/archive_input.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "disk/zero_filling_file.hpp"

namespace pleat::fs {
namespace {

/// A file with no header is given up on if no record begins within this many bytes.
constexpr std::uint64_t most_headless_bytes = 4 << 20;

}  // namespace

forward_source source_from(std::shared_ptr<io::file> file) {
  const std::uint64_t size = file->size();  // Failing reads would otherwise never come to an end.
  return [size, forgiving = std::make_shared<zero_filling_file>(std::move(file))](
             std::uint64_t offset, byte_span out) {
    return offset < size
               ? forgiving->read(offset,
                                 out.first(std::min<std::uint64_t>(out.size(), size - offset)))
               : 0;
  };
}

archive_input::archive_input(forward_source source, log_sink damage)
    : source_{std::move(source)}, damage_{std::move(damage)} {
  const header_state state = judge_archive_header(peek(0, archive_header_size));
  if (state == header_state::foreign) {
    const auto first = find_slice(archive_header_size, most_headless_bytes);
    if (!first) {
      throw error{"not a pleat archive", std::errc::invalid_argument};
    }
    first_slice_at_ = first->offset;
  }
  if (state != header_state::intact) {
    report(0, first_slice_at_);
  }
}

void archive_input::report(std::uint64_t begin, std::uint64_t end) const {
  damage_(fmt::format("there is damage in bytes {}-{}", begin, end - 1));
}

byte_view archive_input::peek(std::uint64_t offset, std::size_t size) {
  const std::uint64_t window_end = window_offset_ + window_.size();
  if (offset + size > window_end) {
    const std::size_t kept = window_end - std::min(offset, window_end);
    window_.erase(window_.begin(), window_.end() - static_cast<std::ptrdiff_t>(kept));
    window_offset_ = offset;
    window_.resize(size);
    window_.resize(kept + source_(offset + kept, byte_span{window_}.subspan(kept)));
  }
  const byte_view rest = byte_view{window_}.subspan(offset - window_offset_);
  return rest.first(std::min(rest.size(), size));
}

std::optional<frame> archive_input::find_slice(std::uint64_t offset, std::uint64_t limit) {
  constexpr std::size_t search_size = 256 << 10;
  const std::size_t most_size = slicing{slicing::most_record_size}.frame_size();
  for (std::size_t size = frame_header_size; offset < limit; size = search_size) {
    const byte_view near = peek(offset, size);
    if (near.size() < frame_header_size) {
      break;
    }
    const auto found = find_frame(archive_place(offset), near);
    if (!found) {
      offset += near.size() - frame_header_size + 1;
      continue;
    }
    if (found->kind != frame_kind::record || found->size > most_size) {
      offset = found->end();
      continue;
    }
    if (verify_slice(record_id{found->id},
                     peek(found->offset, found->size).subspan(frame_header_size))) {
      return found;
    }
    offset = found->end();
  }
  return std::nullopt;
}

bytes archive_input::read_payload(const frame& expected) {
  const byte_view all = peek(expected.offset, expected.size);
  if (all.size() < expected.size) {
    return {};
  }
  if (find_frame(archive_place(expected.offset), all.first(frame_header_size)) != expected) {
    report(expected.offset, expected.offset + frame_header_size);
  }
  return {all.begin() + frame_header_size, all.end()};
}

std::optional<archive_input::found_record> archive_input::find_record(std::uint64_t offset) {
  offset = std::max(offset, first_slice_at_);
  while (const auto first = find_slice(offset, max_file_size)) {
    if (first->offset > offset) {
      report(offset, first->offset);
    }
    // One slice says where all the others are, so their frames need not be intact.
    const record_id id{first->id};
    std::vector<bytes> slices{read_payload(*first)};
    slice_header wanted = verify_slice(id, slices.front()).value();
    const slicing layout{wanted.record_size};
    slices.insert(slices.begin(), wanted.index, bytes{});
    frame next = *first;
    while (++wanted.index < layout.slice_count()) {
      next.offset = next.end();
      bytes& slice = slices.emplace_back(read_payload(next));
      if (!slice.empty() && verify_slice(id, slice) != wanted) {
        report(next.offset, next.end());
        slice.clear();
      }
    }
    offset = next.end();
    if (auto record = layout.join(std::move(slices))) {
      return found_record{id, std::move(*record), offset};
    }
  }
  return std::nullopt;
}

}  // namespace pleat::fs
