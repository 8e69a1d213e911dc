#include "store/reading/block_reader.hpp"

#include <fmt/core.h>

#include <cstring>

#include "base/wait_listener.hpp"

namespace pleat::fs {
namespace {

block_source in_memory(const shared_bytes& data) {
  return {.memory = {data, data->data()}, .memory_size = data->size()};
}

}  // namespace

bytes load_block(segment_set& segments, const block_row& row) {
  try {
    bytes data = decode_block(segments.read_payload(row.segment, row.offset, row.stored_size),
                              segments.key_of(row.id));
    if (data.size() != row.data_size) {
      throw error{"its size is not the one in the index"};
    }
    return data;
  } catch (const std::system_error& failure) {
    if (is_shortage(failure)) {
      throw;
    }
    throw error{segments.is_archive()
                    ? fmt::format("the block at byte {}: {}", row.offset, failure.what())
                    : fmt::format("block {} in segment {}: {}", number(row.id), number(row.segment),
                                  failure.what())};
  }
}

block_reader::block_reader(segment_set& segments, const write_buffer& buffer,
                           const store_options& options)
    : segments_{segments},
      buffer_{buffer},
      borrows_memory_{options.borrows_memory},
      cache_{options.cache_bytes, options.borrows_memory ? &spare_ : nullptr},
      workers_{options.threads} {
  constexpr std::uint64_t usual_bytes_beside_cache = 96 << 20;
  if (options.may_tune_malloc) {
    trimmer_.emplace(options.cache_bytes + usual_bytes_beside_cache);
  }
}

block_source block_reader::find(const catalog::view& view, block_id id) {
  if (const shared_bytes cached = cache_.find(id)) {
    return in_memory(cached);
  }
  if (auto buffered = buffer_.find(view, id)) {
    return std::move(*buffered);
  }
  const auto row = view.index().block(id);
  if (!row) {
    throw error{fmt::format("block {} is missing", number(id))};
  }
  return {.row = *row, .pin = segments_.pin(row->segment)};
}

shared_bytes block_reader::decode(const block_row& row, block_cache::wanted when) {
  return cache_.get(row.id, row.data_size, when, [&] {
    ++blocks_decoded_;
    if (trimmer_) {
      trimmer_->note_allocation(row.data_size);
    }
    return load_block(segments_, row);
  });
}

void block_reader::copy(block_source& source, std::uint32_t offset, byte_span out) {
  if (!source.memory) {
    if (spare_.read(source.row.id, offset, out)) {
      return;
    }
    wait_listener::announce();
    source = in_memory(decode(source.row, block_cache::wanted::now));
  }
  if (offset + out.size() > source.memory_size) {
    throw error{"an extent reaches past the end of its block"};
  }
  std::memcpy(out.data(), source.memory.get() + offset, out.size());
}

bool block_reader::copy_if_cached(block_id id, std::uint32_t offset, byte_span out) {
  const shared_bytes cached = cache_.find(id);
  if (!cached) {
    return spare_.read(id, offset, out);
  }
  block_source source = in_memory(cached);
  copy(source, offset, out);
  return true;
}

bool block_reader::is_at_hand(block_id id) {
  const std::scoped_lock lock{mutex_};
  return prefetching_.contains(id) || cache_.find(id) != nullptr || cache_.knows(id) ||
         spare_.has(id);
}

void block_reader::prefetch(const block_source& source) {
  constexpr std::size_t most_queued = 256;
  if (source.memory || cache_.knows(source.row.id)) {
    return;
  }
  {
    const std::scoped_lock lock{mutex_};
    if (prefetching_.size() >= most_queued || !prefetching_.insert(source.row.id).second) {
      return;
    }
  }
  // The cache learns of the block only when a worker starts on it, so a reader who needs it
  // sooner decodes it at once and never waits behind this queue.
  workers_.submit([this, source] {
    try {
      decode(source.row, block_cache::wanted::later);
    } catch (const std::exception&) {
      // A reader who needs the block will meet the same failure, and has someone to tell.
    }
    const std::scoped_lock lock{mutex_};
    prefetching_.erase(source.row.id);
  });
}

}  // namespace pleat::fs
