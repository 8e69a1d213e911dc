// The fuzz target for the archive reader. An input is a series of records, each a role, a 16-bit
// size and a batch of changes, which get their checksums and their blocks here. With a role of 0
// the bytes are laid over the archive so far, as damage; with 1 a record is lost.

#include <sys/stat.h>

#include <cstdlib>

#include "archive/open_archive.hpp"
#include "check/audit.hpp"
#include "check/check.hpp"
#include "format/change_coding.hpp"
#include "fuzz/target.hpp"
#include "integer_coding.hpp"
#include "support/test_archive.hpp"
#include "volume/walk.hpp"

namespace pleat::fuzz {
namespace {

void insist(bool condition) {
  if (!condition) {
    std::abort();
  }
}

bytes archive_for(byte_view input) {
  testing::forged_archive forged;
  std::vector<byte_view> damage;
  while (input.size() >= 3) {
    const std::uint8_t role = input[0];
    const std::size_t size =
        std::min<std::size_t>(load_le<std::uint16_t>(input, 1), input.size() - 3);
    const byte_view batch = input.subspan(3, size);
    input = input.subspan(3 + size);
    if (role == 0) {
      damage.push_back(batch);
    } else if (role == 1) {
      forged.lose_record();
    } else {
      forged.add_batch(fs::record_role{role}, batch);
    }
  }
  bytes archive = forged.data();
  for (const byte_view each : damage) {
    for (std::size_t i = 2; i < each.size(); ++i) {
      archive[(load_le<std::uint16_t>(each, 0) + i) % archive.size()] ^= each[i];
    }
  }
  return archive;
}

/// Whatever opens must be a sound volume, whose reads succeed or are EIO.
bool is_clean_volume(fs::volume& files) {
  const auto inconsistencies = fs::audit(files.storage().metadata().read().index());
  const fs::check_report report = fs::check_open_store(files.storage(), {}, [](auto, auto) {});
  insist(inconsistencies.empty() || !report.is_clean());
  files.walk(root_inode, [&](const fs::walk_step& step) {
    bytes data(8192);
    try {
      if (S_ISREG(step.row.mode)) {
        files.data().read(step.row.id, 0, data);
        files.data().read(step.row.id, step.row.size - std::min<std::uint64_t>(step.row.size, 99),
                          data);
      }
    } catch (const error&) {
      insist(!report.is_clean());
    }
    return fs::descent::enter;
  });
  static_cast<void>(files.stats());
  return report.is_clean();
}

void append_record(bytes& input, fs::record_role role, const std::vector<change>& rows) {
  const std::string batch = fs::encode_changes(rows);
  input.insert(input.end(), {number(role), 0, 0});
  store_le(input, input.size() - 2, static_cast<std::uint16_t>(batch.size()));
  input.insert(input.end(), batch.begin(), batch.end());
}

/// A tree of each kind of name, and data of each kind of row.
bytes seed_with(std::uint32_t size) {
  fs::manifest tree;
  const fs::node_id directory = tree.add(fs::root_node, "a", {.mode = S_IFDIR | 0555});
  const inode_row plain{.mode = S_IFREG | 0644, .size = size, .allocated = size};
  const fs::node_id file = tree.add(fs::root_node, "b", plain);
  const fs::node_id twin = tree.add(fs::root_node, "c", plain);
  const fs::node_id gone = tree.add(fs::root_node, "d", plain);
  tree.add(directory, "e", {.mode = S_IFLNK | 0777, .size = 5, .target = "../.."});
  tree.add(directory, "f", {.mode = S_IFIFO | 0600});
  const fs::node_id sparse = tree.add(directory, "g", plain);
  tree.add_link(directory, "h", file);
  std::vector<change> rows{tree.inode_row_of(fs::root_node)};
  for (fs::node_id id{1}; id != tree.end(); id = successor(id)) {
    if (tree[id].inode == id) {
      rows.emplace_back(tree.inode_row_of(id));
    }
    rows.emplace_back(tree.entry_row_of(id));
    if (id == file) {
      rows.emplace_back(xattr_row{tree.inode_row_of(id).id, "user.a", "value"});
    }
  }
  const auto id_of = [&](fs::node_id id) { return tree.inode_row_of(id).id; };
  inode_row amended = tree.inode_row_of(sparse);
  amended.size = 100'000;
  amended.allocated = 2;
  bytes input;
  append_record(input, fs::record_role::tree, rows);
  append_record(
      input, fs::record_role::data,
      {amended, testing::raw_block_row(1, size), extent_row{id_of(file), 0, 0, block_id{1}, 0},
       extent_row{id_of(twin), 0, 0, block_id{1}, 1},
       extent_row{id_of(sparse), 7, 1, block_id{1}, 0}});
  append_record(input, fs::record_role::data,
                {testing::raw_block_row(2, 9), extent_row{id_of(sparse), 9000, 1, block_id{2}, 3},
                 drop_inode{id_of(gone)}});
  append_record(input, fs::record_role::end, {});
  return input;
}

}  // namespace

bool try_input(byte_view input) {
  const bytes archive = archive_for(input);
  std::unique_ptr<fs::volume> files;
  try {
    files = fs::open_archive(testing::file_holding(archive), {.threads = 0});
  } catch (const error&) {
    return false;
  }
  const bool is_clean = is_clean_volume(*files);
  const testing::scratch_directory scratch;
  const testing::unpack_outcome outcome = testing::unpack_from_memory(archive, scratch / "out");
  insist(!is_clean || outcome.faults.empty());
  for (const auto& entry : std::filesystem::directory_iterator{scratch.path()}) {
    insist(entry.path().filename() == "out");
  }
  return is_clean;
}

std::vector<bytes> seeds() {
  std::vector<bytes> inputs;
  for (std::uint32_t size = 1; size <= 4096; size += size / 8 + 1) {
    inputs.push_back(seed_with(size));
  }
  return inputs;
}

}  // namespace pleat::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  pleat::fuzz::try_input({data, size});
  return 0;
}
