// Runs the fuzz target without libFuzzer: on its seeds, and on a fixed series of mutations of them.
// With a directory as its argument, it writes the seeds there instead, for libFuzzer to start from.

#include <cstdio>
#include <filesystem>
#include <fstream>
#include <random>

#include "fuzz/target.hpp"

namespace {

using pleat::bytes;

int write_seeds(const std::filesystem::path& directory) {
  std::filesystem::create_directories(directory);
  std::size_t number = 0;
  for (const bytes& seed : pleat::fuzz::seeds()) {
    std::ofstream file{directory / std::to_string(number++), std::ios::binary};
    file.write(reinterpret_cast<const char*>(seed.data()), std::ssize(seed));
    if (!file.flush()) {
      std::perror(directory.c_str());
      return 1;
    }
  }
  return 0;
}

int replay() {
  constexpr unsigned mutations_per_seed = 4;
  std::mt19937 next{1};
  std::size_t number = 0;
  std::size_t refused = 0;
  for (const bytes& seed : pleat::fuzz::seeds()) {
    if (!pleat::fuzz::try_input(seed)) {
      std::printf("seed %zu is refused, so it does not reach the end of its decoder\n", number);
      return 1;
    }
    for (unsigned count = 0; count < mutations_per_seed; ++count) {
      bytes mutant = seed;
      mutant[next() % mutant.size()] ^= static_cast<std::uint8_t>(1U << next() % 8);
      refused += pleat::fuzz::try_input(mutant) ? 0 : 1;
    }
    ++number;
  }
  std::printf("%zu seeds, %zu mutants refused\n", number, refused);
  return refused > number ? 0 : 1;
}

}  // namespace

int main(int count, char** words) {
  try {
    return count > 1 ? write_seeds(words[1]) : replay();
  } catch (const std::exception& failure) {
    std::puts(failure.what());
    return 1;
  }
}
