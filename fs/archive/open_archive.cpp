#include "archive/open_archive.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include "archive/archive_reader.hpp"
#include "disk/posix_disk.hpp"
#include "disk/single_file_disk.hpp"

namespace pleat::fs {
namespace {

/// Turns what the reader has verified into the rows of an index.
class archive_indexer {
 public:
  archive_indexer(archive_reader& reader, index::database& index)
      : reader_{reader}, tree_{reader.tree()}, index_{index} {}

  /// Returns the files that lack some of their data.
  std::unordered_set<inode_id> run() {
    index_data();
    std::unordered_set<inode_id> incomplete;
    const std::vector<std::uint32_t> links = count_links();
    for (node_id id{}; id != tree_.end(); id = successor(id)) {
      if (tree_[tree_[id].inode].is_withdrawn) {
        continue;
      }
      if (id != root_node) {
        add(entries_, tree_.entry_row_of(id));
      }
      if (tree_[id].inode == id) {
        index_inode(id, links[number(id)]);
      }
      if (!reader_.is_complete(id)) {
        incomplete.insert(inode_id{manifest::row_number(id)});
      }
    }
    index_.apply_all(inodes_);
    index_.apply_all(entries_);
    state_.next_number = std::max(state_.next_number, manifest::row_number(tree_.end()));
    index_.apply(state_);
    return incomplete;
  }

 private:
  template <typename Row>
  void add(std::vector<Row>& batch, Row row) {
    constexpr std::size_t rows_at_once = 1024;
    batch.push_back(std::move(row));
    if (batch.size() == rows_at_once) {
      index_.apply_all(batch);
      batch.clear();
    }
  }

  void index_data() {
    std::deque<std::pair<placement, block_id>> all;
    while (const auto block = reader_.next_block()) {
      for (const placement& each : block->placements) {
        all.emplace_back(each, block->row.id);
      }
      index_.apply(block->row);
      state_.next_block = successor(block->row.id);
    }
    // SQLite takes rows far faster in the order of their keys.
    std::ranges::sort(all, {}, [](const auto& each) {
      return std::pair{each.first.file, each.first.offset};
    });
    std::vector<extent_row> extents;
    for (const auto& [each, block] : all) {
      if (!tree_[each.file].is_withdrawn) {
        add(extents, {inode_id{manifest::row_number(each.file)}, each.offset, each.length, block,
                      each.block_offset});
      }
    }
    index_.apply_all(extents);
  }

  [[nodiscard]] std::vector<std::uint32_t> count_links() const {
    std::vector<std::uint32_t> links(tree_.size());
    for (node_id id{}; id != tree_.end(); id = successor(id)) {
      const node& each = tree_[id];
      ++links[number(each.inode)];
      if (S_ISDIR(each.mode)) {
        ++links[number(id)];
        links[number(each.parent)] += id != root_node ? 1 : 0;
      }
    }
    return links;
  }

  void index_inode(node_id id, std::uint32_t links) {
    inode_row row = tree_.inode_row_of(id);
    row.links = links;
    row.parent = inode_id{manifest::row_number(tree_[id].parent)};
    row.atime = row.mtime;
    row.ctime = row.mtime;
    for (const named_value& xattr : tree_.xattrs_of(id)) {
      index_.apply(xattr_row{row.id, xattr.name, xattr.value});
    }
    add(inodes_, std::move(row));
    ++state_.inode_count;
  }

  archive_reader& reader_;
  const manifest& tree_;
  index::database& index_;
  std::vector<inode_row> inodes_;
  std::vector<entry_row> entries_;
  state_row state_{.next_segment = successor(archive_segment)};
};

std::shared_ptr<io::file> open_any_file(const std::string& path) {
  return file_from(unique_fd{require_success(::open(path.c_str(), O_RDONLY | O_CLOEXEC))});
}

}  // namespace

std::unique_ptr<store> open_archive_as_store(std::shared_ptr<io::file> file,
                                             store_options options) {
  options.read_only = true;
  archive_reader reader{source_from(file)};
  recovered_index opened;
  opened.index = std::make_unique<index::database>(archive_uuid, index::temporary_place::memory);
  opened.incomplete_files = archive_indexer{reader, *opened.index}.run();
  for (const std::string& fault : reader.faults()) {
    options.log(fault);
  }
  auto disk = std::make_shared<single_file_disk>(
      to_string(segment_name{archive_segment, segment_kind::data}), file);
  opened.archive = std::move(file);
  return std::make_unique<store>(std::move(disk), archive_uuid, std::move(opened),
                                 std::move(options));
}

std::unique_ptr<volume> open_archive(std::shared_ptr<io::file> file, store_options options) {
  return std::make_unique<volume>(open_archive_as_store(std::move(file), std::move(options)));
}

bool begins_as_archive(const std::string& path) {
  std::array<std::uint8_t, archive_header_size> start{};
  return ::access(path.c_str(), R_OK) == 0 && open_any_file(path)->read(0, start) > 0 &&
         judge_archive_header(start) != header_state::foreign;
}

std::shared_ptr<io::file> open_archive_file(const std::string& path) {
  auto file = open_any_file(path);
  if (path.ends_with(".plt") && !begins_as_archive(path)) {
    throw error{"not a pleat archive; use pleat decompress for a .plt stream"};
  }
  return file;
}

}  // namespace pleat::fs
