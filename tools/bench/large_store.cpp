// Makes stores that would take too long to make through a mount, and times what a mount does not
// show apart.
//
//   large_store files DIR COUNT      COUNT small files, and "fragmented", with a fifth as many
//   extents large_store segments DIR COUNT   one file in COUNT segments, each of one tiny block
//   large_store rounds DIR           prints the seconds of a commit and of an idle round in the
//   latter

#include <fmt/core.h>
#include <sys/stat.h>

#include <iostream>

#include "disk/posix_disk.hpp"
#include "format/marker.hpp"
#include "volume/volume.hpp"

namespace {

using namespace pleat;

constexpr std::uint32_t tiny_block_size = 64;
/// With these, every frame fills a segment, so that none counts as small and is gathered.
constexpr fs::store_geometry tiny_segments{tiny_block_size, tiny_block_size, 1};

inode_id create(fs::volume& files, inode_id parent, const std::string& name, std::uint32_t mode) {
  const inode_id id = files.names().create(parent, name, {.mode = mode}).id;
  files.names().forget(id);
  return id;
}

void write_line(fs::volume& files, inode_id file, std::uint64_t offset, std::uint64_t number) {
  const std::string line =
      fmt::format("{{\"id\": {}, \"reading\": {}}}\n", number, number * 7919 % 10007);
  files.data().write(file, offset,
                     {reinterpret_cast<const std::uint8_t*>(line.data()), line.size()});
}

void make_files(const std::shared_ptr<io::disk>& disk, std::uint64_t count) {
  constexpr std::uint64_t files_in_directory = 500;
  fs::volume files{disk, {.coding = {codec::lz, level::fast}, .settle_after = std::nullopt}};
  const inode_id top = create(files, root_inode, "files", S_IFDIR | 0755);
  inode_id directory{};
  for (std::uint64_t i = 0; i < count; ++i) {
    if (i % files_in_directory == 0) {
      directory = create(files, top, std::to_string(i / files_in_directory), S_IFDIR | 0755);
    }
    write_line(files, create(files, directory, fmt::format("{}.json", i), S_IFREG | 0644), 0, i);
  }
  const inode_id fragmented = create(files, root_inode, "fragmented", S_IFREG | 0644);
  for (std::uint64_t i = 0; i < count / 5; ++i) {
    write_line(files, fragmented, i << 12, count + i);
  }
  files.close();
}

/// Goes below the volume, which would also write a segment for each fresh block.
void make_segments(const std::shared_ptr<io::disk>& disk, std::uint64_t count) {
  fs::volume files{disk, {.threads = 0, .background = false, .geometry = tiny_segments}};
  fs::store& parts = files.storage();
  inode_row file = files.inodes().get(create(files, root_inode, "file", S_IFREG | 0644));
  const bytes data(tiny_block_size, 'x');
  for (std::uint64_t i = 0; i < count; ++i) {
    const block_id id = parts.metadata().write().new_block_id();
    const bytes block = encode_block(data, {codec::raw}, parts.segments().key_of(id));
    const fs::frame where =
        parts.segments()
            .append(fs::segment_kind::data, fs::frame_kind::block, number(id), block)
            .where;
    parts.saver().save_if_due();
    auto edit = parts.metadata().write();
    edit.put(block_row{id, where.segment, where.offset, where.size, tiny_block_size,
                       tiny_block_size, block_state::settled});
    edit.put(extent_row{file.id, file.size, tiny_block_size, id});
    file.allocated = file.size += tiny_block_size;
    edit.put(file);
  }
  parts.segments().sync(fs::segment_kind::data);
  parts.space().reclaim(fs::cleanup_level::thorough);
  files.close();
}

template <typename Work>
double mean_seconds(Work work) {
  constexpr int turns = 200;
  const auto start = std::chrono::steady_clock::now();
  for (int turn = 0; turn < turns; ++turn) {
    work();
  }
  return std::chrono::duration<double>{std::chrono::steady_clock::now() - start}.count() / turns;
}

void time_rounds(const std::shared_ptr<io::disk>& disk) {
  fs::volume files{disk, {.background = false, .geometry = tiny_segments}};
  files.settle();
  const double commit = mean_seconds([&] {
    files.inodes().set(root_inode, {.mode = 0755});
    files.storage().space().reclaim();
  });
  std::cout << commit << ' ' << mean_seconds([&] { files.settle(); }) << '\n';
  files.close();
}

}  // namespace

int main(int count, char** words) try {
  const std::vector<std::string> arguments{words + 1, words + count};
  const auto disk = std::make_shared<fs::posix_disk>(arguments.at(1), fs::access::read_write);
  if (!disk->try_lock() || (arguments[0] != "rounds" && !fs::is_blank(*disk))) {
    throw error{"the directory is in use, or not empty"};
  }
  if (arguments[0] == "rounds") {
    time_rounds(disk);
    return 0;
  }
  fs::create_store(*disk);
  (arguments[0] == "files" ? make_files : make_segments)(disk, std::stoull(arguments.at(2)));
  return 0;
} catch (const std::exception& failure) {
  std::cerr << "large_store: " << failure.what() << '\n';
  return 1;
}
