#include "transfer/pack/packing_order.hpp"

#include "base/bounded_work.hpp"
#include "base/group_by.hpp"
#include "store/packing.hpp"
#include "transfer/pack/source_reader.hpp"

// Only files of one size can be twins, so most large files are not read here at all.

namespace pleat::fs {
namespace {

constexpr std::uint64_t sampled_size = 64 << 10;
/// The packer can hold a window of each of so many at once, whether they are the same or not.
constexpr std::size_t most_unconfirmed_twins = 4;

struct likely_twin {
  node_id file;
  std::uint64_t likeness;  ///< The size, and then a hash of more and more of the file.
};

enum class reading { ends, whole };

std::uint64_t likeness_of(const source_tree& source, source_reader& reader, likely_twin known,
                          reading how) {
  const std::uint64_t size = source.tree[known.file].size;
  bytes data;
  for (std::uint64_t offset = source.next_data(known.file, 0); offset < size;) {
    data.clear();
    for (const byte_range& range : source.data_in(known.file, {offset, offset + sampled_size})) {
      reader.read(known.file, range, data);
    }
    known.likeness = hash_of(data, known.likeness);
    offset += sampled_size;
    offset = how == reading::ends ? std::max(offset, size - std::min(size, sampled_size)) : offset;
    offset = source.next_data(known.file, offset);
  }
  return known.likeness;
}

/// Sorts like beside like, and otherwise by node, and calls `visit` with each run of like ones.
template <typename Visit>
void each_group_of_likes(std::vector<likely_twin>& all, Visit visit) {
  std::ranges::sort(all, {}, [](const likely_twin& each) {
    return std::pair{each.likeness, each.file};
  });
  for_each_group(all, &likely_twin::likeness, visit);
}

void tell_apart(source_tree& source, std::vector<likely_twin>& all, reading how,
                const transfer_options& options) {
  std::vector<likely_twin*> doubtful;
  each_group_of_likes(all, [&](std::span<likely_twin> run) {
    const bool was_read_whole = source.tree[run.front().file].size <= 2 * sampled_size;
    if (how == reading::ends ? run.size() > 1
                             : run.size() > most_unconfirmed_twins && !was_read_whole) {
      for (likely_twin& each : run) {
        doubtful.push_back(&each);
      }
    }
  });
  std::ranges::sort(doubtful, {}, &likely_twin::file);  // A directory at a time.

  const std::size_t files_at_once = how == reading::ends ? 256 : 1;
  bounded_work work{options.threads, 2 * std::uint64_t{options.threads},
                    [&] { options.progress(0, 0); }};
  for (std::span rest{doubtful}; !rest.empty();) {
    const auto some = rest.first(std::min(files_at_once, rest.size()));
    rest = rest.subspan(some.size());
    work.submit(1, [&source, some, how] {
      source_reader reader{source};
      for (likely_twin* each : some) {
        try {
          each->likeness = likeness_of(source, reader, *each, how);
        } catch (const error&) {
          // The packer will meet the same failure, and name the file.
        }
      }
    });
  }
  work.wait();
}

}  // namespace

std::vector<ordered_file> packing_order(source_tree& source, const transfer_options& options) {
  const manifest& tree = source.tree;
  std::vector<likely_twin> candidates;
  for (node_id id{}; id != tree.end(); id = successor(id)) {
    if (tree.is_file(id)) {
      candidates.push_back({id, tree[id].size});
    }
  }
  tell_apart(source, candidates, reading::ends, options);
  tell_apart(source, candidates, reading::whole, options);

  struct ranked_file {
    std::string_view extension;
    ordered_file names;
  };
  std::vector<ranked_file> ranked;
  ranked.reserve(candidates.size());
  each_group_of_likes(candidates, [&](std::span<likely_twin> run) {
    const node_id first = run.front().file;
    for (const likely_twin& each : run) {
      ranked.push_back({extension_of(tree[first].name), {each.file, first}});
    }
  });
  std::ranges::sort(ranked, {}, [](const ranked_file& each) {
    return std::tuple{each.extension, each.names.twin, each.names.file};
  });
  std::vector<ordered_file> order(ranked.size());
  std::ranges::transform(ranked, order.begin(), &ranked_file::names);
  return order;
}

}  // namespace pleat::fs
