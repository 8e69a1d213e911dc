#include "check/lost_and_found.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.hpp"

namespace pleat::fs {
namespace {

entry_row directory_entry(catalog::edit& edit) {
  std::string name = "lost+found";
  while (auto entry = edit.index().entry(root_inode, name)) {
    if (const auto row = edit.find_inode(entry->inode); row && S_ISDIR(row->mode)) {
      return std::move(*entry);
    }
    name += '_';
  }
  inode_row row = stand_in(edit, inode_id{edit.new_number()}, S_IFDIR);
  row.links = 2;
  row.slot = entry_slot{number(row.id)};
  edit.add_inode(row);
  entry_row entry{root_inode, row.slot, name, row.id};
  edit.put(entry);
  return entry;
}

}  // namespace

inode_row stand_in(const catalog::view& view, inode_id id, std::uint32_t type) {
  const auto root = view.find_inode(root_inode);
  const timestamp now = file_time_now();
  return {.id = id,
          .mode = type | (S_ISDIR(type) ? S_IRWXU : S_IRUSR | S_IWUSR),
          .uid = root ? root->uid : ::geteuid(),
          .gid = root ? root->gid : ::getegid(),
          .parent = root_inode,
          .atime = now,
          .mtime = now,
          .ctime = now};
}

std::string put_in_lost_and_found(catalog::edit& edit, inode_row row, std::string name) {
  const entry_row directory = directory_entry(edit);
  while (edit.index().entry(directory.inode, name)) {
    name += '_';
  }
  row.parent = directory.inode;
  row.slot = entry_slot{edit.new_number()};
  row.links = std::max(row.links, 1U);
  edit.put(entry_row{row.parent, row.slot, name, row.id});
  edit.put(std::move(row));
  return directory.name + '/' + name;
}

}  // namespace pleat::fs
