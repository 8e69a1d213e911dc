#include "transfer/pack/block_pipeline.hpp"

namespace pleat::fs {
namespace {

/// A larger piece gains more from a codec of its own than from neighbours.
constexpr std::size_t largest_sharing_piece = 1 << 20;
/// Sharing only spares these their headers, and a smaller block loses less to damage.
constexpr std::size_t shared_incompressible_size = 1 << 20;

}  // namespace

block_pipeline::block_pipeline(archive_writer& writer, const options& coding, block_sizes sizes,
                               std::uint64_t total_bytes, const transfer_options& transfer)
    : writer_{writer},
      coding_{coding},
      sizes_{sizes},
      // Enough that the other threads go on while one has a slow block at the head of the line.
      most_jobs_{4 * std::size_t{transfer.threads} + 4},
      next_id_{writer.first_block()},
      work_{transfer.threads, (transfer.threads + std::uint64_t{1}) * sizes.shared,
            [this, total_bytes, &transfer] { transfer.progress(done_bytes_, total_bytes); }} {}

void block_pipeline::add(placed_bytes piece) {
  const content type = detect(piece.data);
  if (wants_own_block(type, piece.data.size(),
                      std::min<std::size_t>(largest_sharing_piece, sizes_.window / 2))) {
    start(std::move(piece));
    return;
  }
  placed_bytes& block = open_blocks_[type];
  const std::size_t most_size =
      type == content::incompressible ? shared_incompressible_size : sizes_.shared;
  if (block.data.size() + piece.data.size() > most_size ||
      block.placements.size() + piece.placements.size() > archive_writer::most_placements) {
    start(std::exchange(block, {}));
  }
  for (placement each : piece.placements) {
    each.block_offset += static_cast<std::uint32_t>(block.data.size());
    block.placements.push_back(each);
  }
  block.data.insert(block.data.end(), piece.data.begin(), piece.data.end());
}

void block_pipeline::start(placed_bytes block) {
  write_finished(most_jobs_);
  job& next = jobs_.emplace_back();
  next.id = std::exchange(next_id_, successor(next_id_));
  next.block = std::move(block);
  for (const placement& each : next.block.placements) {
    next.file_bytes += each.length;
  }
  work_.submit(next.block.data.size(), [this, &next] {
    next.block.data = encode_verified(next.block.data, coding_, number(next.id));
    next.block.data.shrink_to_fit();
    done_bytes_ += next.file_bytes;
    next.is_done = true;
  });
}

void block_pipeline::write_finished(std::size_t most_left) {
  for (; !jobs_.empty() && (jobs_.size() > most_left || jobs_.front().is_done); jobs_.pop_front()) {
    job& first = jobs_.front();
    work_.wait_until([&] { return first.is_done.load(); });
    codec_stats& of_codec =
        written_[std::string{name_of(read_block_header(first.block.data).codec)}];
    of_codec.logical_bytes += first.file_bytes;
    of_codec.stored_bytes += frame_header_size + first.block.data.size();
    writer_.add_block(first.id, std::move(first.block.data), first.block.placements);
  }
}

std::map<std::string, codec_stats> block_pipeline::finish() {
  for (auto& [type, block] : std::exchange(open_blocks_, {})) {
    start(std::move(block));
  }
  write_finished(0);
  return written_;
}

}  // namespace pleat::fs
