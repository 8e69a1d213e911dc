#include "archive/archive_rules.hpp"

#include <fmt/core.h>
#include <linux/limits.h>
#include <sys/stat.h>

#include "format/archive_file.hpp"
#include "format/change_coding.hpp"

namespace pleat::fs {
namespace {

void require(bool condition, const char* fault) {
  if (!condition) {
    throw error{fault};
  }
}

bool is_text_within(std::string_view text, std::size_t most_size) {
  return !text.empty() && text.size() <= most_size && text.find('\0') == std::string_view::npos;
}

void require_possible(const inode_row& row) {
  constexpr std::uint32_t nanoseconds_in_second = 1'000'000'000;
  const std::uint32_t type = row.mode & ~std::uint32_t{ALLPERMS};
  const bool is_device = type == S_IFCHR || type == S_IFBLK;
  require(type == S_IFREG || type == S_IFDIR || type == S_IFLNK || type == S_IFIFO ||
              type == S_IFSOCK || is_device,
          "a file is of no known type");
  require(type == S_IFREG ? row.size <= max_file_size && row.allocated <= row.size
                          : row.size == row.target.size() && row.allocated == 0,
          "a file has an impossible size");
  require(type == S_IFLNK ? is_text_within(row.target, PATH_MAX - 1) : row.target.empty(),
          "a symbolic link has an impossible target");
  require(row.mtime.nanoseconds < nanoseconds_in_second, "a file has an impossible time");
  require(row.device <= (is_device ? UINT32_MAX : 0), "a file has an impossible device number");
}

}  // namespace

bool archive_rules::holds(bool condition, const char* fault) const {
  require(condition || has_lost_records_, fault);
  return condition;
}

std::optional<node_id> archive_rules::find(inode_id id) const {
  // With no gaps, a number says where it is.
  const std::uint64_t guess = number(id) - (manifest::row_number(node_id{1}) - 1);
  if (guess < numbers_.size() && numbers_[guess].first == id) {
    return numbers_[guess].second;
  }
  const auto found = std::ranges::lower_bound(numbers_, std::pair{id, root_node});
  return found != numbers_.end() && found->first == id ? std::optional{found->second}
                                                       : std::nullopt;
}

node_id archive_rules::stand_in_for(inode_id directory) {
  const auto [found, is_new] = stand_ins_.try_emplace(directory);
  if (is_new) {
    const node& root = tree_[root_node];
    found->second = tree_.add(root_node, fmt::format("lost+found.{}", number(directory)),
                              {.mode = S_IFDIR | S_IRWXU, .uid = root.uid, .gid = root.gid});
  }
  return found->second;
}

node_id archive_rules::directory_for(const entry_row& entry) {
  const auto known = find(entry.parent);
  const node_id directory = holds(known.has_value(), "a name comes before its directory")
                                ? *known
                                : stand_in_for(entry.parent);
  require(S_ISDIR(tree_[directory].mode), "a name lies in something that is no directory");
  was_listed_.resize(tree_.size());
  // So no name is in a directory twice, and nothing need be remembered to know that.
  require(
      directory == listed_directory_ ? entry.name > last_name_ : !was_listed_[number(directory)],
      "a directory's names are repeated or out of order");
  was_listed_[number(directory)] = true;
  listed_directory_ = directory;
  last_name_ = entry.name;
  return directory;
}

void archive_rules::take_name(entry_row entry, const inode_row* inode) {
  const inode_id own{number(entry.slot)};
  require(own > numbers_.back().first, "names are numbered out of order");
  const node_id directory = directory_for(entry);
  xattr_list_size_ = 0;
  if (inode != nullptr) {
    require(inode->id == own && entry.inode == own, "a file is not followed by its name");
    numbers_.emplace_back(own, tree_.add(directory, std::move(entry.name), *inode));
  } else if (const auto first = find(entry.inode);
             holds(first.has_value(), "a hard link leads to nothing")) {
    require(tree_[*first].inode == *first && !S_ISDIR(tree_[*first].mode),
            "a hard link leads to a directory or to another link");
    numbers_.emplace_back(own, tree_.add_link(directory, std::move(entry.name), *first));
  } else {
    nameless_files_.insert(entry.inode);
  }
}

void archive_rules::take_xattr(xattr_row row) {
  const auto [last_number, last] = numbers_.back();
  if (!holds(row.inode == last_number, "an extended attribute is apart from its file")) {
    return;
  }
  const auto& earlier = tree_.xattrs_of(last);
  xattr_list_size_ += row.name.size() + 1;
  require(tree_[last].inode == last && is_text_within(row.name, XATTR_NAME_MAX) &&
              row.value.size() <= XATTR_SIZE_MAX && xattr_list_size_ <= XATTR_LIST_MAX &&
              (earlier.empty() || earlier.back().name < row.name),
          "an extended attribute is impossible, repeated or out of order");
  tree_.add_xattr(last, {std::move(row.name), std::move(row.value)});
}

void archive_rules::take_tree(std::vector<change> rows) {
  const inode_row* unnamed = nullptr;
  for (change& each : rows) {
    const auto* const inode = std::get_if<inode_row>(&each);
    auto* const entry = std::get_if<entry_row>(&each);
    require(unnamed == nullptr || entry != nullptr, "a file is not followed by its name");
    if (inode != nullptr) {
      require_possible(*inode);
    }
    const bool is_root = !std::exchange(has_root_, true) && !has_lost_records_;
    require(!is_root || (inode != nullptr && inode->id == root_inode && S_ISDIR(inode->mode)),
            "the tree does not begin with its root");
    if (inode != nullptr && is_root) {
      tree_.set_attributes(root_node, *inode);
    } else if (inode != nullptr) {
      unnamed = inode;
    } else if (entry != nullptr) {
      take_name(std::move(*entry), std::exchange(unnamed, nullptr));
    } else if (auto* const xattr = std::get_if<xattr_row>(&each)) {
      take_xattr(std::move(*xattr));
    } else {
      throw error{"a row does not belong in the tree"};
    }
  }
  require(unnamed == nullptr, "a file is not followed by its name");
}

std::optional<node_id> archive_rules::find_file(inode_id id) {
  const auto file = find(id);
  if (!holds(file.has_value(), "there is data for a file that is not in the tree")) {
    nameless_files_.insert(id);
    return std::nullopt;
  }
  require(tree_.is_file(*file) && !tree_[*file].is_withdrawn,
          "there is data for something that is no file");
  return file;
}

void archive_rules::take_amendment(const inode_row& row) {
  require_possible(row);
  if (const auto file = find_file(row.id)) {
    require(S_ISREG(row.mode) && placed_bytes_[number(*file)] == 0,
            "a file changes its type, or changes after its data has begun");
    tree_.set_attributes(*file, row);
  }
}

void archive_rules::take_extent(extent_row row, archived_block& block) {
  require(row.block == block.row.id, "an extent is apart from its block");
  const auto file = find_file(row.inode);
  const bool is_whole_file = row.length == 0;
  // What follows a file of unknown size has an unknown place.
  if (!file || (is_whole_file && last_placement_.block_offset == UINT32_MAX)) {
    last_placement_ = is_whole_file ? placement{.block_offset = UINT32_MAX}
                                    : placement{{}, 0, row.length, row.block_offset};
    return;
  }
  const node& target = tree_[*file];
  const std::uint64_t length = is_whole_file ? target.size : row.length;
  std::uint64_t block_offset = row.block_offset;
  if (is_whole_file) {
    block_offset = last_placement_.block_offset;
    block_offset += row.block_offset == 0 ? last_placement_.length : 0;
  }
  require(length > 0 && block_offset + length <= block.row.data_size,
          "an extent reaches past the end of its block");
  last_placement_ = {*file, row.offset, static_cast<std::uint32_t>(length),
                     static_cast<std::uint32_t>(block_offset)};

  std::uint64_t& placed = placed_bytes_[number(*file)];
  if (!holds(length <= target.allocated - placed && row.offset <= target.size - length,
             "an extent reaches past the end of its file")) {
    return;
  }
  if (length < target.allocated) {
    range_set& ranges = partly_placed_[*file];
    require(!ranges.overlaps({row.offset, row.offset + length}), "two extents overlap");
    ranges.add({row.offset, row.offset + length});
  }
  placed += length;
  if (placed == target.allocated) {
    partly_placed_.erase(*file);
  }
  block.placements.push_back(last_placement_);
}

std::vector<archived_block> archive_rules::take_data(std::span<const change> rows,
                                                     std::uint64_t blocks_offset) {
  constexpr std::size_t headers_size = frame_header_size + block_header_size;
  placed_bytes_.resize(tree_.size());
  std::vector<archived_block> blocks;
  std::uint64_t offset = 0;
  for (const change& each : rows) {
    if (const auto* extent = std::get_if<extent_row>(&each)) {
      require(!blocks.empty(), "an extent is apart from its block");
      take_extent(*extent, blocks.back());
    } else if (const auto* row = std::get_if<block_row>(&each)) {
      require(row->id > last_block_ && number(row->id) <= max_file_size && row->offset == offset,
              "blocks are out of order");
      require(row->data_size > 0 && row->data_size <= max_block_data_size &&
                  row->stored_size >= headers_size &&
                  row->stored_size <= headers_size + row->data_size,
              "a block has an impossible size");
      require_known_codec(*row);
      blocks.push_back({{.id = row->id,
                         .segment = archive_segment,
                         .offset = blocks_offset + offset,
                         .stored_size = row->stored_size,
                         .data_size = row->data_size,
                         .state = block_state::settled,
                         .codec = row->codec}});
      offset += row->stored_size;
      last_block_ = row->id;
      last_placement_ = {};
    } else if (const auto* amendment = std::get_if<inode_row>(&each)) {
      take_amendment(*amendment);
    } else if (const auto* drop = std::get_if<drop_inode>(&each)) {
      if (const auto file = find_file(drop->id)) {
        require(placed_bytes_[number(*file)] == 0 || !is_complete(*file),
                "a file is withdrawn after all its data");
        tree_.withdraw(*file);
      }
    } else {
      throw error{"a row does not belong among the data"};
    }
  }
  return blocks;
}

bool archive_rules::is_complete(node_id file) const {
  const std::uint64_t placed =
      number(file) < placed_bytes_.size() ? placed_bytes_[number(file)] : 0;
  return placed == tree_[file].allocated;
}

std::vector<std::string> archive_rules::losses() const {
  std::vector<std::string> lines;
  if (!stand_ins_.empty()) {
    lines.push_back(fmt::format("directories that have lost their names are lost+found.NUMBER: {}",
                                stand_ins_.size()));
  }
  if (!nameless_files_.empty()) {
    lines.push_back(fmt::format("files that are lost, names and all: {}", nameless_files_.size()));
  }
  return lines;
}

}  // namespace pleat::fs
