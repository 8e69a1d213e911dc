// Plans the blocks that a store would make, and estimates their sizes in two phases.
//
// How far blocks shrink varies a hundredfold, so a few of them say little about the rest. But how
// the real codec compares with quick zstd varies little within a type. So many blocks get a cheap
// probe with zstd; then a few, drawn in proportion to their probed sizes, are really compressed,
// and set the scale for their type.

#include "analysis/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <thread>

#include "analysis/sampling.hpp"
#include "input_file.hpp"
#include "store/packing.hpp"
#include "terminal/progress_bar.hpp"

namespace pleat::tool {
namespace {

constexpr std::uint64_t metadata_per_entry = 127;
constexpr std::uint64_t metadata_per_store = 192 << 10;

// Limits on the work.
constexpr std::size_t most_glances = 10'000;
constexpr std::size_t most_probes = 1000;
constexpr std::uint64_t trial_budget_bytes = 64 << 20;

/// A small file, or a window of a large one.
struct piece {
  const surveyed_file* file;
  std::uint64_t offset;
  std::uint64_t size;
  content type = content::binary;
  bool is_duplicate = false;
};

struct planned_block {
  std::vector<piece> pieces;
  std::uint64_t size = 0;
  double probed_size = 0;
};

class estimator {
 public:
  estimator(level effort, const fs::log_sink& complain)
      : effort_{effort}, sizes_{fs::settled_block_sizes(effort)}, complain_{complain} {}

  store_estimate run(const survey& tree) {
    result_.metadata_bytes = metadata_per_store + metadata_per_entry * tree.name_count;
    std::vector<piece> pieces;
    for (const surveyed_file& file : tree.files) {
      or_complain([&] { add_pieces(file, pieces); });
    }
    drop_duplicates(pieces);
    measure_some(
        pieces, most_glances, workers_, [&](piece& each) { each.type = detect(glance_at(each)); },
        [](piece& each, const piece& kin) { each.type = kin.type; });

    std::map<content, std::vector<planned_block>> by_type = plan_blocks(pieces);
    double probed_total = 0;
    for (auto& [type, blocks] : by_type) {
      probed_total += probe(blocks);
    }
    for (const auto& [type, blocks] : by_type) {
      result_.types[type].stored_bytes = static_cast<std::uint64_t>(try_some(blocks, probed_total));
    }
    return result_;
  }

 private:
  void or_complain(const auto& action) const {
    try {
      action();
    } catch (const error& failure) {
      complain_(failure.what());
    }
  }

  void add_pieces(const surveyed_file& file, std::vector<piece>& pieces) {
    const auto add_range = [&](std::uint64_t begin, std::uint64_t end) {
      for (; begin < end; begin += pieces.back().size) {
        pieces.push_back(
            {&file, begin, std::min(end - begin, sizes_.window - begin % sizes_.window)});
      }
    };
    if (!file.may_have_holes) {
      return add_range(0, file.size);
    }
    std::uint64_t data_bytes = 0;
    for (const fs::byte_range& data : input_file{file.path}.data_ranges()) {
      add_range(data.begin, data.end);
      data_bytes += data.size();
    }
    result_.hole_bytes += file.size - std::min(file.size, data_bytes);
  }

  /// `count` slices, spread over the pieces as they lie end to end; or all, if that is no more.
  [[nodiscard]] bytes read(std::span<const piece> pieces, std::uint64_t total, std::uint64_t count,
                           std::uint64_t slice_size) const {
    const std::uint64_t stride = std::max(total / count, slice_size);
    const std::uint64_t lead = (stride - slice_size) / 2;
    bytes data;
    std::uint64_t start = 0;
    for (const piece& each : pieces) {
      const std::uint64_t end = start + each.size;
      or_complain([&] {
        std::optional<input_file> input;
        for (std::uint64_t slice = start / stride * stride + lead; slice < end; slice += stride) {
          const std::uint64_t from = std::max(slice, start);
          if (const std::uint64_t to = std::min(slice + slice_size, end); from < to) {
            (input ? *input : input.emplace(each.file->path))
                .read_at(each.offset + from - start, to - from, data);
          }
        }
      });
      start = end;
    }
    return data;
  }

  [[nodiscard]] bytes glance_at(const piece& each) const {
    constexpr std::uint64_t slice_size = 1024;
    constexpr std::uint64_t least_slices = 4;
    return read({&each, 1}, each.size, least_slices + each.size / (256 * slice_size), slice_size);
  }

  /// Pieces are taken to be the same if their files' sizes, their places and a glance agree. If
  /// there are too many candidates, it looks at the largest files.
  void drop_duplicates(std::vector<piece>& pieces) {
    const auto place_of = [](const piece* each) {
      return std::tuple{each->file->size, each->offset, each->size};
    };
    std::vector<piece*> sorted(pieces.size());
    std::ranges::transform(pieces, sorted.begin(), [](piece& each) { return &each; });
    std::ranges::stable_sort(sorted, std::greater{}, place_of);
    std::vector<piece*> alike;
    for (std::size_t at = 0; at < sorted.size() && alike.size() < 2 * most_glances; ++at) {
      if ((at > 0 && place_of(sorted[at - 1]) == place_of(sorted[at])) ||
          (at + 1 < sorted.size() && place_of(sorted[at + 1]) == place_of(sorted[at]))) {
        alike.push_back(sorted[at]);
      }
    }
    std::vector<std::uint64_t> hashes(alike.size());
    workers_.for_each(alike.size(),
                      [&](std::size_t at) { hashes[at] = fs::hash_of(glance_at(*alike[at])); });
    std::set<std::pair<decltype(place_of(nullptr)), std::uint64_t>> seen;
    for (std::size_t at = 0; at < alike.size(); ++at) {
      alike[at]->is_duplicate =
          !seen.emplace(place_of(alike[at]), hashes[at]).second && hashes[at] != fs::hash_of({});
      result_.duplicate_bytes += alike[at]->is_duplicate ? alike[at]->size : 0;
    }
    std::erase_if(pieces, [](const piece& each) { return each.is_duplicate; });
  }

  /// As `fs::lay_out` does, which needs the bytes.
  std::map<content, std::vector<planned_block>> plan_blocks(std::span<const piece> pieces) {
    std::map<content, std::vector<planned_block>> by_type;
    std::map<content, std::size_t> shared;  // The block that small pieces are joining.
    for (const piece& each : pieces) {
      std::vector<planned_block>& blocks = by_type[each.type];
      std::size_t home = blocks.size();
      if (!fs::wants_own_block(each.type, each.size, sizes_.window / 2)) {
        std::size_t& open = shared.try_emplace(each.type, home).first->second;
        if (open < home && blocks[open].size + each.size <= sizes_.shared) {
          home = open;
        }
        open = home;
      }
      blocks.resize(std::max(blocks.size(), home + 1));
      blocks[home].pieces.push_back(each);
      blocks[home].size += each.size;
      result_.types[each.type].logical_bytes += each.size;
      planned_bytes_ += each.size;
    }
    return by_type;
  }

  static double ratio_of(byte_view data, const options& how) {
    return data.empty() ? 1
                        : static_cast<double>(encode_block(data, how).size()) /
                              static_cast<double>(data.size());
  }

  static double probed_size_of(std::span<const planned_block> blocks) {
    return std::accumulate(blocks.begin(), blocks.end(), 0.0,
                           [](double sum, const auto& each) { return sum + each.probed_size; });
  }

  double probe(std::vector<planned_block>& blocks) {
    constexpr std::uint64_t slice_count = 4;
    constexpr std::uint64_t slice_size = 24 << 10;
    measure_some(
        blocks, most_probes, workers_,
        [&](planned_block& each) {
          const bytes sample = read(each.pieces, each.size, slice_count, slice_size);
          each.probed_size =
              ratio_of(sample, {codec::lz, level::fast}) * static_cast<double>(each.size);
        },
        [](planned_block& each, const planned_block& kin) {
          each.probed_size =
              kin.probed_size / static_cast<double>(kin.size) * static_cast<double>(each.size);
        });
    return probed_size_of(blocks);
  }

  /// The stored size of the blocks of one type.
  double try_some(std::span<const planned_block> blocks, double probed_total) {
    struct trial {
      const planned_block* block;
      double stands_for;  ///< How many times its own size it counts.
    };
    const double probed = probed_size_of(blocks);
    std::vector<trial> trials;
    if (planned_bytes_ <= trial_budget_bytes) {
      for (const planned_block& each : blocks) {
        trials.push_back({&each, 1});
      }
    } else {
      const std::uint64_t affordable = trial_budget_bytes / sizes_.window;
      const double count = 1 + std::ceil(probed / probed_total * static_cast<double>(affordable));
      const auto weigh = [](const planned_block& each) { return each.probed_size; };
      for (const auto& [index, times] : draw(blocks, static_cast<std::size_t>(count), weigh)) {
        const double share = static_cast<double>(times) / count;
        trials.push_back({&blocks[index], share * probed / blocks[index].probed_size});
      }
    }
    std::vector<double> sizes(trials.size());
    workers_.for_each(trials.size(), [&](std::size_t at) {
      const planned_block& block = *trials[at].block;
      const bytes data = read(block.pieces, block.size, 1, block.size);
      sizes[at] = ratio_of(data, {codec::automatic, effort_}) * static_cast<double>(block.size) *
                  trials[at].stands_for;
      const std::scoped_lock lock{mutex_};
      result_.sampled_bytes += data.size();
      progress_.update(result_.sampled_bytes, std::min(planned_bytes_, trial_budget_bytes));
    });
    return std::accumulate(sizes.begin(), sizes.end(), 0.0);
  }

  level effort_;
  fs::block_sizes sizes_;
  const fs::log_sink& complain_;
  std::uint64_t planned_bytes_ = 0;

  std::mutex mutex_;  ///< For the next two, while the workers run.
  store_estimate result_;
  progress_bar progress_{"sampling"};
  fs::worker_pool workers_{std::thread::hardware_concurrency()};
};

}  // namespace

store_estimate estimate_store(const survey& tree, level effort, const fs::log_sink& complain) {
  return estimator{effort, complain}.run(tree);
}

}  // namespace pleat::tool
