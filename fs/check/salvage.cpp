#include "check/salvage.hpp"

#include <fmt/core.h>

#include <set>

#include "check/row_scan.hpp"
#include "store/store.hpp"

namespace pleat::fs {
namespace {

class salvager {
 public:
  salvager(io::disk& disk, const store_uuid& uuid, check_report& report)
      : disk_{disk},
        uuid_{uuid},
        report_{report},
        segments_{disk, uuid, segment_size_for(disk), read_errors::as_zeros},
        records_{find_records(segments_, {})} {}

  log_position fill(index::database& index) {
    // A damaged last record is most likely one that a crash tore, and no part of it took effect.
    const record_id highest = records_.empty() ? record_id{} : records_.back().id();
    if (!records_.empty() && !records_.back().links) {
      records_.pop_back();
    }
    record_id next = start_of_checkpoint();
    if (const auto reached = copy_old_index(index, next)) {
      next = successor(*reached);
    }
    for (const logged_record& record : records_from(records_, next)) {
      report_lost(next, record.links ? record.id() : successor(record.id()));
      for (const change& each : read_changes(segments_, record)) {
        index.apply(each);
        if (const auto* drop = std::get_if<drop_block>(&each)) {
          dropped_.insert(drop->id);
        }
      }
      next = successor(record.id());
    }
    if (next == record_id{1}) {
      report_lost(next, successor(next));
    }
    if (!report_.has_lost_data && lacks_later_segment(segments_, index.state())) {
      report_.has_lost_data = true;
      report_.repairs.push_back(fmt::format(
          "a segment is missing that may have held changes after record {}", number(next) - 1));
    }
    if (report_.has_lost_data) {
      restore_blocks(index);
    }

    // The next record follows everything that there is, readable or not.
    log_position end{std::max({highest, record_id{number(next) - 1}, record_id{1}})};
    for (const segment_info& info : segments_.list()) {
      if (info.name.kind == segment_kind::log) {
        end.segment = info.name.id;
        end.offset = info.size;
      }
    }
    return end;
  }

 private:
  record_id start_of_checkpoint() {
    const auto last =
        std::find_if(records_.rbegin(), records_.rend(),
                     [](const logged_record& each) { return each.links.has_value(); });
    return last == records_.rend() ? record_id{1} : state_in(segments_, *last).checkpoint_record;
  }

  /// Copies the old index if it is sound and no older than the checkpoint. Returns its last record.
  std::optional<record_id> copy_old_index(index::database& index, record_id checkpoint) {
    std::unique_ptr<index::database> old;
    try {
      if (disk_.exists(index_name)) {
        old = std::make_unique<index::database>(disk_, index_name, uuid_, io::open_mode::existing);
      }
    } catch (const index::failure&) {
      return std::nullopt;
    }
    if (!old || !old->verify().empty() || successor(old->position().record) < checkpoint) {
      return std::nullopt;
    }
    index.apply(old->state());
    each_row(*old, [&](const change& row) { index.apply(row); });
    return old->position().record;
  }

  void report_lost(record_id first, record_id end) {
    if (first >= end) {
      return;
    }
    report_.has_lost_data = true;
    const std::string which = successor(first) == end
                                  ? fmt::format("record {}", number(first))
                                  : fmt::format("records {} to {}", number(first), number(end) - 1);
    report_.repairs.push_back(
        "changes in " + which +
        " are lost; the files that they touched may be missing or out of date");
  }

  void restore_blocks(index::database& index) {
    for (const segment_info& info : segments_.list()) {
      segments_.scan(info.name.id, 0, [&](const frame& found) {
        const block_id id{found.id};
        if (found.kind != frame_kind::block || dropped_.contains(id)) {
          return;
        }
        // A row that is there may still point to where the block was before it was moved.
        auto row = index.block(id);
        if (row && segments_.size_of(row->segment) > row->offset) {
          return;
        }
        const bytes block = segments_.read_payload(found.segment, found.offset, found.size);
        if (block_is_intact(block, segments_.key_of(id))) {
          const block_header header = read_block_header(block);
          index.apply(block_row{.id = id,
                                .segment = found.segment,
                                .offset = found.offset,
                                .stored_size = found.size,
                                .data_size = header.data_size,
                                .codec = number(header.codec)});
        }
      });
    }
  }

  io::disk& disk_;
  const store_uuid& uuid_;
  check_report& report_;
  segment_set segments_;
  std::vector<logged_record> records_;
  std::set<block_id> dropped_;
};

}  // namespace

void salvage_index(io::disk& disk, const store_uuid& uuid, check_report& report) {
  salvager source{disk, uuid, report};
  replace_index(disk, uuid, [&](index::database& index) { return source.fill(index); });
}

}  // namespace pleat::fs
