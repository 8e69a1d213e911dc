#include "transfer/unpack/unpack.hpp"

#include "base/bounded_work.hpp"
#include "transfer/unpack/destination.hpp"
#include "transfer/unpack/store_contents.hpp"

namespace pleat::fs {
namespace {

template <typename Action>
auto at_destination(Action action) {
  try {
    return action();
  } catch (const refusal& failure) {
    throw destination_failure{failure.what(), static_cast<std::errc>(failure.code().value())};
  }
}

/// Decodes blocks on threads, each of which then writes the files in its block.
class unpacker {
 public:
  unpacker(const std::filesystem::path& path, const manifest& tree, selection& chosen,
           const transfer_options& options)
      : files_{path, tree, chosen, options},
        total_bytes_{files_.wanted_bytes()},
        work_{options.threads, (options.threads + std::uint64_t{1}) * weight_per_thread,
              [this, &options] { options.progress(done_bytes_, total_bytes_); }} {}

  [[nodiscard]] bool wants_any(std::span<const placement> placements) const {
    return std::ranges::any_of(placements, [&](auto& each) { return files_.wants(each.file); });
  }

  /// `load` gives the block's data, or throws.
  void restore(const block_row& row, std::vector<placement> placements,
               std::function<bytes()> load) {
    std::uint64_t wanted = 0;
    for (const placement& each : placements) {
      wanted += files_.wants(each.file) ? each.length : 0;
    }
    const std::uint64_t weight = row.data_size + placements.size() * sizeof(placement);
    work_.submit(weight,
                 [this, row, wanted, placements = std::move(placements), load = std::move(load)] {
                   bytes data;
                   try {
                     data = load();
                   } catch (const error& failure) {
                     files_.lose(placements, std::string{"not restored: "} + failure.what());
                     return;
                   }
                   files_.write(data, placements);
                   done_bytes_ += wanted;
                   const std::scoped_lock lock{mutex_};
                   codec_stats& of_codec = codecs_[std::string{name_of(codec{row.codec})}];
                   of_codec.logical_bytes += wanted;
                   of_codec.stored_bytes += row.stored_size;
                 });
  }

  volume_stats finish() {
    work_.wait();
    volume_stats stats = files_.finish();
    stats.codecs = codecs_;
    for (const auto& [name, each] : codecs_) {
      stats.stored_bytes += each.stored_bytes;
    }
    return stats;
  }

 private:
  static constexpr std::uint64_t weight_per_thread = 16 << 20;

  destination files_;
  const std::uint64_t total_bytes_;
  std::atomic<std::uint64_t> done_bytes_ = 0;
  std::mutex mutex_;
  std::map<std::string, codec_stats> codecs_;
  bounded_work work_;  ///< Last, so that it stops before the rest goes.
};

}  // namespace

volume_stats unpack(archive_reader& archive, const std::filesystem::path& path, selection& chosen,
                    const transfer_options& options) {
  return at_destination([&] {
    unpacker output{path, archive.tree(), chosen, options};
    while (auto block = archive.next_block()) {
      const block_row row = block->row;
      if (!output.wants_any(block->placements)) {
        continue;
      }
      output.restore(row, std::move(block->placements), [row, encoded = archive.read(row)] {
        if (encoded.empty()) {
          throw error{"the archive ends before its data does"};
        }
        if (read_block_header(encoded).data_size != row.data_size) {
          throw error{"damaged block: its size is not the one in its record"};
        }
        return decode_block(encoded, number(row.id));
      });
    }
    return output.finish();
  });
}

volume_stats unpack(volume& files, const std::filesystem::path& path, selection& chosen,
                    const transfer_options& options) {
  store_contents contents = contents_of(files, chosen, options);
  store& storage = files.storage();
  return at_destination([&] {
    unpacker output{path, contents.tree, chosen, options};
    for (auto& [id, placements] : contents.blocks) {
      const auto row = storage.metadata().read().index().block(id);
      const auto lies_within = [&](const placement& each) {
        return std::uint64_t{each.block_offset} + each.length <= row->data_size;
      };
      if (row && output.wants_any(placements) && std::ranges::all_of(placements, lies_within)) {
        output.restore(*row, std::move(placements),
                       [&storage, row] { return load_block(storage.segments(), *row); });
      }
    }
    return output.finish();
  });
}

}  // namespace pleat::fs
