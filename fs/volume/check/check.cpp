#include "volume/check/check.hpp"

#include <fmt/core.h>

#include "store/archive_file.hpp"
#include "volume/check/audit.hpp"
#include "volume/check/structure.hpp"
#include "volume/walk.hpp"

namespace pleat::fs {
namespace {

class data_checker {
 public:
  data_checker(volume& target, check_report& report) : parts_{target.parts()}, report_{report} {}

  void verify_blocks(const std::stop_token& stop, const progress_sink& progress) {
    constexpr std::size_t blocks_at_once = 64;
    std::uint64_t total = 0;
    const auto usage = parts_.metadata.read().index().segments();
    for (const index::segment_usage& segment : usage) {
      total += segment.used_bytes;
    }
    worker_pool workers{parts_.options.threads};
    std::uint64_t done = 0;
    for (block_id last{}; !stop.stop_requested();) {
      const std::vector<block_source> batch = pinned_blocks(last, blocks_at_once);
      if (batch.empty()) {
        break;
      }
      workers.for_each(batch.size(), [&](std::size_t i) { verify(batch[i].row); });
      for (const block_source& each : batch) {
        done += each.row.stored_size;
        report_.data_bytes += each.row.data_size;
      }
      report_.blocks += batch.size();
      last = batch.back().row.id;
      progress(std::min(done, total), total);
    }
    for (const segment_id segment : with_damaged_headers_) {
      report_.problems.push_back(
          (parts_.opened.archive ? "a block" : fmt::format("segment {}", number(segment))) +
          " has a damaged header, but its data can be read");
    }
    for (auto& [id, cause] : damaged_) {
      report_.problems.push_back(std::move(cause));
    }
  }

  void name_damaged_files() {
    std::map<inode_id, range_set> lost;
    const auto paused = parts_.space.pause();
    // At rest, every extent's block has a row, unless it is gone.
    parts_.log.at_rest([&](const log_position& /*end*/) {
      each_row(parts_.metadata, [&](const change& each) {
        const auto* extent = std::get_if<extent_row>(&each);
        if (extent != nullptr && (damaged_.contains(extent->block) ||
                                  !parts_.metadata.read().index().block(extent->block))) {
          lost[extent->inode].add({extent->offset, extent->end()});
        }
      });
    });
    for (const inode_id file : parts_.opened.incomplete_files) {
      range_set present;
      walk_extents(parts_.metadata, file, [&](const extent_row& extent) {
        present.add({extent.offset, extent.end()});
      });
      for (const byte_range& gap : present.gaps_in({0, parts_.metadata.read().inode(file).size})) {
        lost[file].add(gap);
      }
    }
    if (lost.empty()) {
      return;
    }
    // An archive of a few kilobytes can hold gigabytes of paths.
    constexpr std::size_t most_listed_bytes = 128 << 20;
    std::size_t listed_bytes = 0;
    walk(parts_.metadata, root_inode, [&](const walk_step& step) {
      const auto found = lost.find(step.row.id);
      if (found != lost.end() && listed_bytes > most_listed_bytes) {
        ++report_.unlisted_files;
      } else if (found != lost.end()) {
        report_.damaged_files.push_back({step.path, found->second.ranges()});
        listed_bytes +=
            step.path.size() + report_.damaged_files.back().ranges.size() * sizeof(byte_range);
      }
      return descent::enter;
    });
    std::ranges::sort(report_.damaged_files, {}, &damaged_file::path);
  }

 private:
  std::vector<block_source> pinned_blocks(block_id after, std::size_t limit) {
    const auto view = parts_.metadata.read();
    std::vector<block_source> blocks;
    for (const block_row& row : view.index().blocks(after, limit)) {
      blocks.push_back({.row = row, .pin = parts_.segments.pin(row.segment)});
    }
    return blocks;
  }

  void verify(const block_row& row) {
    try {
      static_cast<void>(load_block(parts_.segments, row));
      if (!(parts_.opened.archive
                ? frame_at(*parts_.opened.archive, archive_place(row.offset)).has_value()
                : parts_.segments.headers_are_intact(row.segment, row.offset,
                                                     read_errors::as_zeros))) {
        const std::scoped_lock lock{mutex_};
        with_damaged_headers_.insert(row.segment);
      }
    } catch (const std::system_error& failure) {
      const std::scoped_lock lock{mutex_};
      damaged_[row.id] = failure.what();
    }
  }

  const volume::internals parts_;
  check_report& report_;
  std::mutex mutex_;
  std::map<block_id, std::string> damaged_;
  std::set<segment_id> with_damaged_headers_;
};

}  // namespace

bool means_damage(const std::system_error& failure) {
  const auto* of_index = dynamic_cast<const index::failure*>(&failure);
  return failure.code() == std::errc::io_error &&
         (of_index == nullptr || of_index->kind() != index::fault::newer_format);
}

check_report check_volume(volume& target, const std::stop_token& stop,
                          const progress_sink& progress) {
  check_report report{.is_archive = target.parts().opened.archive != nullptr};
  const structure_faults faults = check_structure(target);
  for (const auto* lines : {&faults.index, &faults.log, &faults.rows}) {
    report.problems.insert(report.problems.end(), lines->begin(), lines->end());
  }
  if (faults.index.empty()) {
    data_checker data{target, report};
    data.verify_blocks(stop, progress);
    data.name_damaged_files();
  }
  return report;
}

check_report check_store(const std::shared_ptr<io::disk>& disk, volume_options options,
                         const std::stop_token& stop, const progress_sink& progress) {
  options.read_only = true;
  options.log = [](std::string_view) {};
  try {
    volume target{disk, std::move(options)};
    check_report report = check_volume(target, stop, progress);
    if (const std::string& fault = target.parts().opened.rebuilt_because; !fault.empty()) {
      report.problems.insert(report.problems.begin(), fault);
    }
    return report;
  } catch (const std::system_error& failure) {
    if (!means_damage(failure)) {
      throw;
    }
    return {.problems = {failure.what()}};
  }
}

}  // namespace pleat::fs
