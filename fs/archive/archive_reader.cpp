#include "archive/archive_reader.hpp"

#include <fmt/core.h>

#include "format/newer_format.hpp"

namespace pleat::fs {

archive_reader::archive_reader(forward_source source)
    : input_{std::move(source), [this](std::string_view line) { add_fault(line); }} {
  while (role_ == record_role::tree) {
    read_record();
  }
}

void archive_reader::add_fault(std::string_view line) {
  constexpr std::size_t most_faults = 100;
  if (faults_.size() <= most_faults) {
    faults_.emplace_back(faults_.size() < most_faults ? line : "there is more damage still");
  }
}

void archive_reader::end() {
  role_ = record_role::end;
  for (std::string& line : rules_.losses()) {
    faults_.push_back(std::move(line));
  }
  for (node_id id{}; is_whole_ && id != tree_.end(); id = successor(id)) {
    if (!tree_[id].is_withdrawn && !is_complete(id)) {
      throw error{"it is malformed: it lacks the data that it claims for " + tree_.path_of(id)};
    }
  }
}

void archive_reader::take(record_id id, archive_record record) {
  if (id <= last_record_ || number(id) > max_file_size) {
    throw error{"it is out of order"};
  }
  if (id != successor(last_record_)) {
    faults_.push_back(fmt::format("records {} to {} are damaged beyond repair",
                                  number(last_record_) + 1, number(id) - 1));
    rules_.note_lost_records();
    is_whole_ = false;
  } else if (record.previous_checksum != last_checksum_) {
    throw error{"it belongs to another archive"};
  }
  if (record.role == record_role::tree && role_ == record_role::tree) {
    rules_.take_tree(std::move(record.changes));
  } else if (record.role == record_role::data) {
    for (archived_block& block : rules_.take_data(record.changes, offset_)) {
      offset_ += block.row.stored_size;
      blocks_.push_back(std::move(block));
    }
  } else if (record.role != record_role::end || !record.changes.empty()) {
    throw error{"it is of no kind that may come here"};
  }
  role_ = record.role;
}

void archive_reader::read_record() {
  const auto found = input_.find_record(offset_);
  if (!found) {
    faults_.emplace_back(role_ == record_role::tree
                             ? "it is cut short, perhaps even in the list of its files"
                             : "it is cut short");
    is_whole_ = false;
    end();
    return;
  }
  offset_ = found->end;
  try {
    take(found->id, decode_archive_record(found->id, found->encoded));
  } catch (const error& failure) {
    if (is_newer_format(failure)) {
      throw;
    }
    throw error{fmt::format("record {} is malformed: {}", number(found->id), failure.what())};
  }
  last_record_ = found->id;
  last_checksum_ = checksum_of_archive_record(found->encoded);
  if (role_ == record_role::end) {
    if (!input_.reaches(offset_ - 1)) {
      add_fault("it is cut short, but only by spare bytes");
    } else if (input_.reaches(offset_)) {
      add_fault(fmt::format("the bytes from {} on are not part of it", offset_));
    }
    end();
  }
}

std::optional<archived_block> archive_reader::next_block() {
  while (blocks_.empty() && role_ != record_role::end) {
    read_record();
  }
  if (blocks_.empty()) {
    return std::nullopt;
  }
  archived_block block = std::move(blocks_.front());
  blocks_.pop_front();
  return block;
}

bytes archive_reader::read(const block_row& row) {
  return input_.read_payload(
      {frame_kind::block, number(row.id), row.segment, row.offset, row.stored_size});
}

}  // namespace pleat::fs
