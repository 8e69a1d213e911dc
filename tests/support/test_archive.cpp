#include "support/test_archive.hpp"

#include <cstdlib>

#include "disk/overlay_disk.hpp"
#include "format/change_coding.hpp"
#include "integer_coding.hpp"

namespace pleat::testing {
namespace {

void open_up(const std::filesystem::path& directory) {
  std::error_code ignored;
  std::filesystem::permissions(directory, std::filesystem::perms::owner_all, ignored);
  for (const auto& entry : std::filesystem::directory_iterator{directory, ignored}) {
    if (entry.symlink_status(ignored).type() == std::filesystem::file_type::directory) {
      open_up(entry.path());
    }
  }
}

}  // namespace

scratch_directory::scratch_directory() {
  std::string name = std::filesystem::temp_directory_path() / "pleat-test-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) {
    fs::throw_errno(name);
  }
  path_ = name;
}

scratch_directory::~scratch_directory() {
  open_up(path_);
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::shared_ptr<io::file> file_holding(byte_view data) {
  std::shared_ptr file = fs::overlay_disk{}.open("file", io::open_mode::create_if_missing);
  file->write(0, data);
  return file;
}

forged_archive::forged_archive() : data_{fs::make_archive_header()} {}

void forged_archive::add_frame(fs::frame_kind kind, std::uint64_t id, byte_view payload) {
  const bytes framed = fs::make_frame(fs::archive_place(data_.size()), kind, id, payload);
  data_.insert(data_.end(), framed.begin(), framed.end());
}

void forged_archive::add_record(byte_view record) {
  for (const bytes& slice : fs::slicing{record.size()}.cut(next_, record)) {
    add_frame(fs::frame_kind::record, number(next_), slice);
  }
  previous_checksum_ = fs::checksum_of_archive_record(record);
  next_ = successor(next_);
}

void forged_archive::add_blocks(const std::vector<change>& rows) {
  constexpr std::uint32_t most_size = 4096;
  for (const change& each : rows) {
    const auto* row = std::get_if<block_row>(&each);
    if (row != nullptr && row->data_size <= most_size && data_.size() < 100 * most_size &&
        row->stored_size == raw_block_row(0, row->data_size).stored_size) {
      add_frame(fs::frame_kind::block, number(row->id),
                encode_block(bytes(row->data_size, 'x'), {codec::raw}, number(row->id)));
    }
  }
}

forged_archive& forged_archive::add(fs::record_role role, const std::vector<change>& rows) {
  add_record(fs::encode_archive_record(next_, {role, previous_checksum_, rows}));
  add_blocks(rows);
  return *this;
}

forged_archive& forged_archive::add_batch(fs::record_role role, byte_view batch) {
  bytes record(1 + sizeof previous_checksum_, number(role));
  store_le(record, 1, previous_checksum_);
  const bytes block = encode_block(batch, {codec::lz, level::fast}, number(next_));
  record.insert(record.end(), block.begin(), block.end());
  add_record(record);
  try {
    add_blocks(fs::decode_archive_record(record_id{number(next_) - 1}, record).changes);
  } catch (const error&) {
    // It describes no blocks.
  }
  return *this;
}

forged_archive& forged_archive::lose_record() {
  next_ = successor(next_);
  return *this;
}

block_row raw_block_row(std::uint64_t id, std::uint32_t size) {
  constexpr std::uint32_t headers_size = fs::frame_header_size + block_header_size;
  return {.id = block_id{id}, .stored_size = headers_size + size, .data_size = size};
}

unpack_outcome unpack_from_memory(byte_view archive, const std::filesystem::path& destination,
                                  unsigned threads) {
  std::uint64_t reached = 0;
  fs::archive_reader reader{[&](std::uint64_t offset, byte_span out) {
    if (offset < reached) {
      throw std::logic_error{"the reader went back"};
    }
    const byte_view rest = archive.subspan(std::min<std::uint64_t>(offset, archive.size()));
    const std::size_t count = std::min(rest.size(), out.size());
    std::ranges::copy(rest.first(count), out.begin());
    reached = offset + count;
    return count;
  }};
  unpack_outcome outcome;
  fs::selection everything;
  const auto note = [&](const std::string& path, std::string_view cause) {
    outcome.problems[path] = cause;
  };
  fs::unpack(reader, destination, everything, {.threads = threads, .problem = note});
  outcome.faults = reader.faults();
  return outcome;
}

}  // namespace pleat::testing
