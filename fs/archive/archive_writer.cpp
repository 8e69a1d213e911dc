#include "archive/archive_writer.hpp"

#include "format/archive_file.hpp"
#include "format/change_coding.hpp"

namespace pleat::fs {
namespace {

/// Opening an archive costs a seek for each part, and writing one holds a part in memory.
constexpr std::uint64_t usual_part_size = 32 << 20;

/// Padding a small record until it outlasts a bad sector is worth it where a lot hangs on it.
std::size_t least_tree_record_size(const manifest& tree) {
  constexpr std::uint64_t much_data = 64 << 20;
  constexpr std::size_t many_names = 500;
  std::uint64_t total = 0;
  for (node_id id{}; id != tree.end() && total < much_data; id = successor(id)) {
    total += tree[id].allocated;
  }
  return total < much_data && tree.size() < many_names ? 0 : slicing::sector_proof_size;
}

}  // namespace

archive_writer::archive_writer(const manifest& tree, byte_sink sink)
    : tree_{tree}, sink_{std::move(sink)}, offset_{archive_header_size} {
  sink_(make_archive_header());
  const std::size_t least_size = least_tree_record_size(tree);
  const auto make_room = [&] {
    if (weight_ >= usual_record_weight) {
      write_record(record_role::tree, least_size);
    }
  };
  for (node_id id{}; id != tree.end(); id = successor(id)) {
    make_room();
    if (tree[id].inode == id) {
      add(tree.inode_row_of(id));
    }
    if (id != root_node) {
      add(tree.entry_row_of(id));
    }
    for (const named_value& xattr : tree.xattrs_of(id)) {
      make_room();
      add(xattr_row{inode_id{manifest::row_number(id)}, xattr.name, xattr.value});
    }
  }
  write_record(record_role::tree, least_size);
  constexpr int bits_left_to_count_in = 16;
  first_block_ = block_id{1 + (previous_checksum_ >> bits_left_to_count_in)};
}

void archive_writer::add(change row) {
  weight_ += weight_of(row);
  rows_.push_back(std::move(row));
}

void archive_writer::write_frame(frame_kind kind, std::uint64_t id, byte_view payload) {
  const bytes framed = make_frame(archive_place(offset_), kind, id, payload);
  sink_(framed);
  offset_ += framed.size();
}

void archive_writer::write_record(record_role role, std::size_t least_size) {
  const record_id id = std::exchange(next_record_, successor(next_record_));
  const bytes record =
      encode_archive_record(id, {role, previous_checksum_, std::exchange(rows_, {})}, least_size);
  previous_checksum_ = checksum_of_archive_record(record);
  for (const bytes& slice : slicing{record.size()}.cut(id, record)) {
    write_frame(frame_kind::record, number(id), slice);
  }
  for (const auto& [block, encoded] : std::exchange(blocks_, {})) {
    write_frame(frame_kind::block, number(block), encoded);
  }
  weight_ = 0;
  block_bytes_ = 0;
}

void archive_writer::end_part_if_full() {
  if (weight_ >= usual_record_weight || block_bytes_ >= usual_part_size) {
    write_record(record_role::data);
  }
}

void archive_writer::amend(change correction) {
  if (const auto* row = std::get_if<inode_row>(&correction)) {
    amended_.insert(row->id);
  }
  add(std::move(correction));
  end_part_if_full();
}

void archive_writer::add_block(block_id id, bytes block, std::span<const placement> placements) {
  const block_header header = read_block_header(block);
  const auto frame_size = static_cast<std::uint32_t>(frame_header_size + block.size());
  add(block_row{.id = id,
                .offset = block_bytes_,
                .stored_size = frame_size,
                .data_size = header.data_size,
                .state = block_state::settled,
                .codec = number(header.codec)});
  placement last;
  for (const placement& each : placements) {
    extent_row row{inode_id{manifest::row_number(each.file)}, each.offset, each.length, id,
                   each.block_offset};
    // Most files are one extent, whose length would only repeat their size. If an amendment were
    // lost, a reader would have the wrong size.
    const bool follows = each.block_offset == last.block_offset + last.length;
    if (each.length == tree_[each.file].size && !amended_.contains(row.inode) &&
        (follows || each.block_offset == last.block_offset)) {
      row.length = 0;
      row.block_offset = follows ? 0 : 1;
    }
    add(row);
    last = each;
  }
  blocks_.emplace_back(id, std::move(block));
  block_bytes_ += frame_size;
  end_part_if_full();
}

void archive_writer::finish() {
  if (!rows_.empty()) {
    write_record(record_role::data);
  }
  write_record(record_role::end);
}

}  // namespace pleat::fs
