#include "check/audit.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <set>

#include "base/paths.hpp"
#include "check/lost_and_found.hpp"
#include "check/row_scan.hpp"
#include "check/spilling_map.hpp"
#include "store/extent_map.hpp"

namespace pleat::fs {
namespace {

/// Enough for half a million inodes. The rest go to a temporary file.
constexpr std::uint64_t memory_for_facts = 48 << 20;

/// What the rows say about one inode: its own, and all that refer to it.
struct inode_facts {
  std::uint32_t mode = 0;  ///< Zero if it has no row.
  std::uint32_t links = 0;
  std::uint64_t size = 0;
  std::uint64_t allocated = 0;
  inode_id parent{};
  entry_slot slot{};

  std::uint32_t names = 0;
  std::uint32_t subdirectories = 0;
  bool has_children = false;
  bool is_outside_loops = false;
  inode_id named_in{};
  entry_slot named_at{};
  std::uint64_t mapped_bytes = 0;
  std::uint64_t mapped_end = 0;
};

/// Makes the holes of a file that had none read as EIO: they refer to a block that never exists.
void mark_holes_lost(catalog::edit& edit, const inode_row& row) {
  range_set mapped;
  for (const extent_row& extent : edit.index().extents(row.id, 0, row.size)) {
    mapped.add({extent.offset, extent.end()});
  }
  constexpr std::uint64_t longest_extent = 1 << 30;
  const block_id nowhere = edit.new_block_id();
  for (byte_range gap : mapped.gaps_in({0, row.size})) {
    while (gap.size() > 0) {
      const auto length = static_cast<std::uint32_t>(std::min(gap.size(), longest_extent));
      edit.put(extent_row{row.id, gap.begin, length, nowhere});
      gap.begin += length;
    }
  }
}

class auditor {
 public:
  explicit auditor(const index::database& index) : index_{index} {}

  /// Each stage relies on those before it having found nothing.
  std::vector<inconsistency> run() {
    each_row(index_,
             [&](const change& each) { std::visit([&](const auto& row) { note(row); }, each); });
    inode_facts root = inodes_.get(root_inode);
    root.has_children = true;
    root.is_outside_loops = true;
    inodes_.set(root_inode, root);
    for (const auto stage : {&auditor::check_counters, &auditor::check_rows,
                             &auditor::check_reachability, &auditor::check_counts}) {
      (this->*stage)();
      if (!found_.empty()) {
        break;
      }
    }
    return std::move(found_);
  }

 private:
  void note(const inode_row& row) {
    inodes_.set(row.id, {row.mode, row.links, row.size, row.allocated, row.parent, row.slot});
    ++inode_count_;
    highest_number_ = std::max(highest_number_, number(row.id));
  }

  void note(const entry_row& row) {
    highest_number_ =
        std::max({highest_number_, number(row.slot), number(row.inode), number(row.parent)});
    inode_facts parent = inodes_.get(row.parent);
    inode_facts child = inodes_.get(row.inode);
    if ((parent.mode != 0 && !S_ISDIR(parent.mode)) || row.inode == root_inode ||
        !is_valid_name(row.name) || (S_ISDIR(child.mode) && child.names > 0) ||
        index_.entry(row.parent, row.name) != row) {
      stray(fmt::format("the name \"{}\" in inode {} cannot be", row.name, number(row.parent)),
            drop_entry{row.parent, row.slot});
      return;
    }
    parent.has_children = true;
    parent.subdirectories += S_ISDIR(child.mode) ? 1 : 0;
    inodes_.set(row.parent, parent);
    child = row.inode == row.parent ? parent : child;
    ++child.names;
    child.named_in = row.parent;
    child.named_at = row.slot;
    inodes_.set(row.inode, child);
  }

  void note(const xattr_row& row) {
    if (const inode_facts facts = inodes_.get(row.inode);
        facts.mode == 0 && facts.names == 0 && !facts.has_children) {
      stray(fmt::format("inode {} is gone, but has an extended attribute", number(row.inode)),
            drop_xattr{row.inode, row.name});
    }
  }

  void note(const extent_row& row) {
    highest_number_ = std::max(highest_number_, number(row.inode));
    highest_block_ = std::max(highest_block_, row.block);
    inode_facts file = inodes_.get(row.inode);
    const auto block = index_.block(row.block);
    if ((file.mode != 0 && !S_ISREG(file.mode)) || row.length == 0 ||
        row.offset < file.mapped_end || row.end() > max_file_size ||
        (block && range_of(row).span().end > block->data_size)) {
      stray(fmt::format("the extent at {} of inode {} cannot be", row.offset, number(row.inode)),
            drop_extents{row.inode, row.offset, 1});
      return;
    }
    file.mapped_bytes += row.length;
    file.mapped_end = row.end();
    inodes_.set(row.inode, file);
  }

  void note(const block_row& row) {
    highest_block_ = std::max(highest_block_, row.id);
    if (row.live_size && *row.live_size != count_live_bytes(index_, row.id)) {
      stray_rows_.push_back({fmt::format("block {} has the wrong live size", number(row.id)),
                             [id = row.id](catalog::edit& edit) { mark_for_review(edit, id); }});
    }
  }

  void note(const auto& /*not a row*/) {}

  void stray(std::string description, change removal) {
    stray_rows_.push_back(
        {std::move(description),
         [removal = std::move(removal)](catalog::edit& edit) { edit.put(removal); }});
  }

  void check_counters() {
    const state_row state = index_.state();
    state_row right = state;
    right.next_number = std::max(state.next_number, highest_number_ + 1);
    right.next_block = std::max(state.next_block, successor(highest_block_));
    right.inode_count = inode_count_;
    if (right != state) {
      found_.push_back({"the counters do not match the rows",
                        [right](catalog::edit& edit) { edit.put(right); }});
    }
  }

  void check_rows() {
    found_ = std::move(stray_rows_);
    inodes_.visit_all([&](inode_id id, const inode_facts& facts) {
      if (facts.mode != 0) {
        return;
      }
      found_.push_back(
          {fmt::format("inode {} has lost its type, size, owner, mode and times", number(id)),
           [id, facts](catalog::edit& edit) {
             inode_row row = stand_in(edit, id, facts.has_children ? S_IFDIR : S_IFREG);
             row.links = 1;
             row.size = facts.has_children ? 0 : facts.mapped_end;
             row.allocated = facts.has_children ? 0 : facts.mapped_bytes;
             edit.add_inode(row);
           }});
    });
  }

  void check_reachability() {
    inodes_.visit_all([&](inode_id id, const inode_facts& facts) {
      if (id != root_inode && facts.mode != 0 && facts.names == 0 &&
          (facts.links > 0 || facts.has_children)) {
        found_.push_back(
            {fmt::format("inode {0} has lost its name, and belongs in lost+found/{0}", number(id)),
             [id](catalog::edit& edit) {
               put_in_lost_and_found(edit, edit.inode(id), std::to_string(number(id)));
             }});
      }
      if (facts.has_children) {
        look_for_loop_above(id);
      }
    });
  }

  void look_for_loop_above(inode_id directory) {
    std::set<inode_id> above;
    for (inode_id at = directory;;) {
      const inode_facts facts = inodes_.get(at);
      if (facts.names == 0 || facts.is_outside_loops) {
        break;
      }
      if (!above.insert(at).second) {
        const drop_entry cut{facts.named_in, facts.named_at};
        found_.push_back({fmt::format("directory {} is inside itself", number(at)),
                          [cut](catalog::edit& edit) { edit.put(cut); }});
        break;
      }
      at = facts.named_in;
    }
    for (const inode_id each : above) {
      inode_facts facts = inodes_.get(each);
      facts.is_outside_loops = true;  // Or it will be, once the cut is made.
      inodes_.set(each, facts);
    }
  }

  void check_counts() {
    inodes_.visit_all([&](inode_id id, const inode_facts& facts) {
      check_links(id, facts);
      check_bytes(id, facts);
    });
  }

  void check_links(inode_id id, const inode_facts& facts) {
    const bool is_linked_directory = S_ISDIR(facts.mode) && (facts.names > 0 || id == root_inode);
    const std::uint32_t links = is_linked_directory ? 2 + facts.subdirectories : facts.names;
    const bool is_misplaced = is_linked_directory && id != root_inode &&
                              (facts.parent != facts.named_in || facts.slot != facts.named_at);
    if (links == facts.links && !is_misplaced) {
      return;
    }
    found_.push_back({fmt::format("inode {} does not match the names that lead to it", number(id)),
                      [=](catalog::edit& edit) {
                        inode_row row = edit.inode(id);
                        row.links = links;
                        row.parent = is_misplaced ? facts.named_in : row.parent;
                        row.slot = is_misplaced ? facts.named_at : row.slot;
                        edit.put(std::move(row));
                      }});
  }

  void check_bytes(inode_id id, const inode_facts& facts) {
    if (facts.allocated == facts.mapped_bytes && facts.size >= facts.mapped_end) {
      return;
    }
    const bool had_no_holes = facts.allocated == facts.size && facts.size >= facts.mapped_end;
    found_.push_back({fmt::format("inode {} should have {} bytes of data, but has {}", number(id),
                                  facts.allocated, facts.mapped_bytes),
                      [=](catalog::edit& edit) {
                        inode_row row = edit.inode(id);
                        if (had_no_holes) {
                          mark_holes_lost(edit, row);
                        } else {
                          row.size = std::max(row.size, facts.mapped_end);
                          row.allocated = facts.mapped_bytes;
                          edit.put(std::move(row));
                        }
                      }});
  }

  const index::database& index_;
  spilling_map<inode_id, inode_facts> inodes_{memory_for_facts};
  std::uint64_t inode_count_ = 0;
  std::uint64_t highest_number_ = 0;
  block_id highest_block_{};
  std::vector<inconsistency> stray_rows_;
  std::vector<inconsistency> found_;
};

}  // namespace

std::vector<inconsistency> audit(const index::database& index) {
  return auditor{index}.run();
}

}  // namespace pleat::fs
