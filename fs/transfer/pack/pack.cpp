#include "transfer/pack/pack.hpp"

#include "base/group_by.hpp"
#include "transfer/pack/packing_order.hpp"
#include "transfer/pack/source_reader.hpp"

namespace pleat::fs {
namespace {

/// Reads twins a window at a time, side by side, so that each window can be compared with the same
/// one of the others, and stored once.
class packer {
 public:
  packer(source_tree& source, archive_writer& writer, block_pipeline& line,
         std::uint32_t window_size, const transfer_options& transfer)
      : source_{source},
        writer_{writer},
        line_{line},
        window_size_{window_size},
        transfer_{transfer},
        reader_{source} {}

  void pack_twins(std::span<const ordered_file> twins) {
    std::vector<reading_file> files;
    for (const ordered_file& each : twins) {
      files.push_back({each.file, source_.next_data(each.file, 0)});
    }
    while (!files.empty()) {
      const std::uint64_t start =
          std::ranges::min(files, {}, &reading_file::offset).offset / window_size_ * window_size_;
      for (reading_file& each : files) {
        if (each.offset - start < window_size_) {
          advance(each);
        }
      }
      pass_on_held();
      std::erase_if(files, [](const reading_file& each) { return each.is_finished; });
    }
  }

 private:
  struct reading_file {
    node_id file;
    std::uint64_t offset;  ///< Of its next data.
    bool has_begun = false;
    bool has_changed = false;
    bool is_finished = false;
  };

  /// Takes the file's next window. Only a failure to read is the file's own problem.
  void advance(reading_file& each) {
    placed_bytes piece;
    std::optional<inode_row> amendment;
    try {
      // Listing may have been hours ago. The file as it is now is the better one to keep.
      if (!std::exchange(each.has_begun, true) && reader_.refresh(each.file)) {
        amendment = source_.tree.inode_row_of(each.file);
        each.offset = source_.next_data(each.file, 0);
      }
      const std::uint64_t end = (each.offset / window_size_ + 1) * window_size_;
      piece = read(each.file, {each.offset, end});
      each.offset = source_.next_data(each.file, end);
      each.has_changed = each.has_changed || amendment || reader_.has_changed(each.file);
    } catch (const error& failure) {
      transfer_.problem(source_.tree.path_of(each.file), failure.what());
      source_.tree.withdraw(each.file);
      each.is_finished = true;
      return;
    }
    if (amendment) {
      writer_.amend(*amendment);
    }
    if (!piece.data.empty()) {
      hold(std::move(piece));
    }
    each.is_finished = each.offset == source_.tree[each.file].size;
    if (each.is_finished && each.has_changed) {
      transfer_.problem(source_.tree.path_of(each.file), source_reader::changed);
    }
  }

  placed_bytes read(node_id file, byte_range window) {
    placed_bytes piece;
    for (const byte_range& range : source_.data_in(file, window)) {
      piece.placements.push_back({file, range.begin, static_cast<std::uint32_t>(range.size()),
                                  static_cast<std::uint32_t>(piece.data.size())});
      reader_.read(file, range, piece.data);
    }
    return piece;
  }

  void hold(placed_bytes piece) {
    constexpr std::size_t most_held = 8;
    for (placed_bytes& held : held_) {
      if (held.data == piece.data &&
          held.placements.size() + piece.placements.size() <= archive_writer::most_placements) {
        std::ranges::copy(piece.placements, std::back_inserter(held.placements));
        return;
      }
    }
    if (held_.size() == most_held) {
      pass_on_held();
    }
    held_.push_back(std::move(piece));
  }

  void pass_on_held() {
    for (placed_bytes& piece : std::exchange(held_, {})) {
      line_.add(std::move(piece));
    }
  }

  source_tree& source_;
  archive_writer& writer_;
  block_pipeline& line_;
  const std::uint32_t window_size_;
  const transfer_options& transfer_;
  source_reader reader_;
  /// The different contents that the twins have in this window.
  std::vector<placed_bytes> held_;
};

}  // namespace

block_sizes archive_block_sizes(level effort) {
  switch (effort) {
    case level::fast:
      return {2 << 20, 2 << 20};
    case level::max:
      return {16 << 20, 32 << 20};
    default:
      return {8 << 20, 16 << 20};
  }
}

volume_stats pack(source_tree& source, const byte_sink& sink, const options& coding,
                  block_sizes sizes, const transfer_options& transfer) {
  const manifest& tree = source.tree;
  const std::vector<ordered_file> order = packing_order(source, transfer);
  archive_writer writer{tree, sink};
  block_pipeline line{writer, coding, sizes, source.data_size(), transfer};
  packer files{source, writer, line, sizes.window, transfer};
  for_each_group(order, &ordered_file::twin, [&](auto twins) { files.pack_twins(twins); });
  volume_stats stats{.codecs = line.finish()};
  for (node_id id{}; id != tree.end(); id = successor(id)) {
    if (tree[id].is_withdrawn) {
      writer.amend(drop_inode{inode_id{manifest::row_number(id)}});
    } else {
      stats.count(tree[id].mode, tree[id].size);
    }
  }
  writer.finish();
  stats.stored_bytes = writer.size();
  return stats;
}

}  // namespace pleat::fs
