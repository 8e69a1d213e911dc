// Usage: kernels [--benchmark_filter=REGEX] [FILE]
// Times the codecs and their hot stages on one block: the start of FILE, or else made-up data of
// the kind that each is for.

#include <fstream>
#include <iostream>

#include <benchmark/benchmark.h>

#include "lz/lifting.hpp"
#include "registry.hpp"
#include "support/samples.hpp"
#include "text/ranks.hpp"
#include "text/suffix_sort.hpp"
#include "text/transform.hpp"
#include "wire.hpp"

// The library owns what is registered with it, where the analyser cannot see.
// NOLINTBEGIN(clang-analyzer-cplusplus.NewDeleteLeaks)
namespace pleat::detail {
namespace {

constexpr std::size_t block_size = std::size_t{2} << 20;

/// `prepare` is not timed, and returns the work that is.
void add(const std::string& name, byte_view input, auto prepare) {
  const auto measure = [=](benchmark::State& state) {
    auto work = prepare();
    while (state.KeepRunning()) {
      work();
      benchmark::ClobberMemory();
    }
    state.SetBytesProcessed(state.iterations() * std::ssize(input));
  };
  benchmark::RegisterBenchmark(name.c_str(), measure)->Unit(benchmark::kMillisecond);
}

/// A text at each stage of `bwt`.
struct transformed {
  explicit transformed(byte_view text)
      : column(text.size()), rows{transform(text, column)}, links{text.size()} {
    encode_column(column, best_isa(), coded);
    reader in{coded};
    decode_column(in, best_isa(), links);
  }

  bytes column;
  std::vector<std::uint32_t> rows;
  bytes coded;
  linked_column links;
};

void add_text_stages(byte_view text) {
  add("suffix_sort", text, [=] {
    return [=, rows = std::vector<std::uint32_t>(text.size())]() mutable {
      sort_byte_suffixes(text, rows);
    };
  });
  add("inverse_transform", text, [=] {
    return [stages = transformed{text}, out = bytes(text.size())]() mutable {
      stages.links.invert(stages.rows, out);
    };
  });
  add("ranks/in", text, [=] {
    return [stages = transformed{text}] {
      bytes out;
      encode_column(stages.column, best_isa(), out);
    };
  });
  add("ranks/out", text, [=] {
    return [stages = transformed{text}] {
      reader in{stages.coded};
      linked_column links{stages.column.size()};
      decode_column(in, best_isa(), links);
    };
  });
}

void add_branch_filter(byte_view code) {
  add("branches/lift", code,
      [=] { return [=] { benchmark::DoNotOptimize(lift_branches(code, best_isa())); }; });
  add("branches/restore", code, [=] {
    return [lifted = lift_branches(code, best_isa()), out = bytes(code.size())]() mutable {
      std::copy_backward(lifted.rest.begin(), lifted.rest.end(), out.end());
      restore_branches(lifted.targets, lifted.rest.size(), out);
    };
  });
}

void add_codec(const codec_entry& entry, byte_view data) {
  const auto encode = [=] {
    bytes payload;
    entry.encode(data, level::standard, best_isa(), payload);
    return payload;
  };
  const auto decode_with = [=](isa cpu) {
    return [=] {
      return [=, payload = encode(), out = bytes(data.size())]() mutable {
        entry.decode(payload, cpu, out);
      };
    };
  };
  const std::string name{entry.name};
  add(name + "/in", data, [=] { return encode; });
  add(name + "/out", data, decode_with(best_isa()));
  add(name + "/out/portable", data, decode_with(isa::portable));
}

void run_all(const bytes& given) {
  const bytes text = given.empty() ? samples::text(block_size) : given;
  const bytes code = given.empty() ? samples::executable(block_size) : given;
  const bytes numbers = given.empty() ? samples::numeric(block_size) : given;
  add_text_stages(text);
  add_branch_filter(code);
  add("detect", numbers, [&] { return [&] { benchmark::DoNotOptimize(detect(numbers)); }; });
  for (const codec id : all_codecs()) {
    add_codec(codec_for(id), id == codec::lz ? code : id == codec::delta ? numbers : text);
  }
  benchmark::RunSpecifiedBenchmarks();
}

bytes first_block_of(const char* path) {
  bytes block(block_size);
  std::ifstream file{path, std::ios::binary};
  file.read(reinterpret_cast<char*>(block.data()), std::ssize(block));
  block.resize(file.gcount());
  return block;
}

}  // namespace
}  // namespace pleat::detail

int main(int count, char** arguments) {
  benchmark::Initialize(&count, arguments);
  const pleat::bytes given =
      count == 2 ? pleat::detail::first_block_of(arguments[1]) : pleat::bytes{};
  if (count > 1 && given.empty()) {
    std::cerr << "usage: kernels [--benchmark_filter=REGEX] [FILE], where FILE can be read\n";
    return 2;
  }
  pleat::detail::run_all(given);
  benchmark::Shutdown();
}
// NOLINTEND(clang-analyzer-cplusplus.NewDeleteLeaks)
