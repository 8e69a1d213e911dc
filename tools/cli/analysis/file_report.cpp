#include "analysis/file_report.hpp"

#include <algorithm>
#include <cmath>
#include <ctime>

#include "terminal/progress_bar.hpp"

namespace pleat::tool {
namespace {

struct window {
  std::uint64_t offset;
  bytes data;
};

std::vector<window> sample_of(const input_file& file) {
  constexpr std::uint64_t window_size = 2 << 20;
  constexpr std::uint64_t window_count = 3;
  const auto size = static_cast<std::uint64_t>(file.status().st_size);
  const bool is_small = size <= window_count * window_size;
  std::vector<window> windows(is_small ? 1 : window_count);
  for (std::size_t index = 0; index < windows.size(); ++index) {
    const std::uint64_t middle = size / (2 * window_count) * (2 * index + 1);
    windows[index].offset = is_small ? 0 : middle - window_size / 2;
    file.read_at(windows[index].offset, is_small ? size : window_size, windows[index].data);
  }
  return windows;
}

double thread_seconds() {
  timespec now{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) / 1e9;
}

codec_trial try_codec(const options& how, std::span<const window> windows,
                      std::uint64_t file_size) {
  double sampled = 0;
  double compressing = 1e-9;
  double decompressing = 1e-9;
  double stored = 0;
  for (const window& each : windows) {
    const double start = thread_seconds();
    const bytes block = encode_block(each.data, how);
    const double middle = thread_seconds();
    (void)decode_block(block);
    decompressing += thread_seconds() - middle;
    compressing += middle - start;
    sampled += static_cast<double>(each.data.size());
    stored += static_cast<double>(block.size());
  }
  return {how.codec,
          static_cast<std::uint64_t>(std::round(stored / sampled * static_cast<double>(file_size))),
          sampled / compressing, sampled / decompressing};
}

/// `ppm` would take most of the time, and the longest where it helps the least. So it gets a slice
/// of the sample, and is taken to compare with `bwt` on the whole as it does there.
codec_trial try_ppm(level effort, byte_view sample, const file_report& report) {
  const std::size_t most = report.type == content::text ? 1 << 20 : 1 << 17;
  const std::size_t size = std::min(sample.size(), most);
  const byte_view part = sample.subspan((sample.size() - size) / 2, size);
  const std::array slice{window{0, {part.begin(), part.end()}}};
  codec_trial trial = try_codec({codec::ppm, effort}, slice, report.size);
  const auto on_slice = try_codec({codec::bwt, effort}, slice, report.size).stored_bytes;
  const auto on_whole =
      std::ranges::find(report.trials, codec::bwt, &codec_trial::id)->stored_bytes;
  trial.stored_bytes = static_cast<std::uint64_t>(
      std::round(static_cast<double>(trial.stored_bytes) / static_cast<double>(on_slice) *
                 static_cast<double>(on_whole)));
  return trial;
}

/// Makes the offset count from the start of the file.
record_layout placed_in_file(record_layout layout, std::uint64_t window_offset) {
  std::size_t record_size = 0;
  for (const record_layout::field& each : layout.fields) {
    record_size += each.width;
  }
  layout.offset = (window_offset + layout.offset) % std::max<std::size_t>(record_size, 1);
  return layout;
}

}  // namespace

file_report examine_file(const input_file& file, level effort) {
  const std::vector<window> windows = sample_of(file);
  bytes sample;
  for (const window& each : windows) {
    sample.insert(sample.end(), each.data.begin(), each.data.end());
  }
  file_report report{static_cast<std::uint64_t>(file.status().st_size), sample.size(),
                     detect(sample)};
  if (sample.empty()) {
    return report;
  }
  for (unsigned order = 0; order < report.entropy.size(); ++order) {
    report.entropy[order] = conditional_entropy(sample, order);
  }

  const bool may_hold_numbers = report.type == content::numeric || report.type == content::binary;
  bytes differenced;
  for (const window& each : windows) {
    const auto layout = may_hold_numbers ? find_layout(each.data) : std::nullopt;
    if (layout && !report.layout) {
      report.layout = placed_in_file(*layout, each.offset);
    }
    const bytes part = differences(each.data, layout.value_or(record_layout{}));
    differenced.insert(differenced.end(), part.begin(), part.end());
  }
  report.entropy_of_differences = conditional_entropy(differenced, 0);

  progress_bar progress{"trying codecs"};
  std::vector<codec> codecs{codec::automatic};
  codecs.insert(codecs.end(), all_codecs().begin(), all_codecs().end());
  for (const codec id : codecs) {
    progress.update(report.trials.size() * sample.size(), codecs.size() * sample.size());
    report.trials.push_back(id == codec::ppm ? try_ppm(effort, sample, report)
                                             : try_codec({id, effort}, windows, report.size));
  }
  return report;
}

}  // namespace pleat::tool
