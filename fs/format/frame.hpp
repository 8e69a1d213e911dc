#pragma once

// A segment is a file header and then frames. A frame is a 24-byte header and a block or a record.
// The header's checksum also covers the store's UUID and the frame's place, so a scan can search
// past damage without mistaking file data, even a copy of this store, for a frame.
// Whatever finds an intact header of an unknown kind refuses it as newer.

#include <functional>
#include <optional>

#include <pleat/codecs.hpp>

#include "disk.hpp"
#include "rows.hpp"

namespace pleat::fs {

inline constexpr std::size_t frame_header_size = 24;

enum class frame_kind : std::uint8_t { block = 'B', record = 'R' };

struct frame_place {
  store_uuid uuid;
  segment_id segment;
  std::uint64_t offset;
};

struct frame {
  frame_kind kind;
  std::uint64_t id;  ///< Of the block or record.
  segment_id segment;
  std::uint64_t offset;
  std::uint32_t size;  ///< With the header.

  [[nodiscard]] std::uint64_t end() const { return offset + size; }
  bool operator==(const frame&) const = default;
};

[[nodiscard]] bytes make_frame(const frame_place& place, frame_kind kind, std::uint64_t id,
                               byte_view payload);

/// The frame whose header is intact at `place`, if there is one.
[[nodiscard]] std::optional<frame> frame_at(io::file& file, const frame_place& place);

/// The first frame whose header is intact in `window`, which holds the bytes from `start` on.
[[nodiscard]] std::optional<frame> find_frame(frame_place start, byte_view window);

/// The first frame at or after `place` that ends within the file. It is nearly always right there.
[[nodiscard]] std::optional<frame> next_frame(io::file& file, frame_place place,
                                              std::uint64_t file_size);

/// Visits the frames from `start` on whose headers are intact and that end within the file.
void scan_frames(io::file& file, frame_place start, const std::function<void(const frame&)>& visit);

}  // namespace pleat::fs
