#include "support/samples.hpp"

#include <algorithm>
#include <array>
#include <random>
#include <string>
#include <vector>

namespace pleat::samples {
namespace {

// The standard fixes the output of this engine, but not that of its distributions.
using engine = std::mt19937_64;

/// A number below `count`, small ones far more often than large ones.
std::size_t skewed(engine& next, std::size_t count) {
  const std::size_t range = 1 + next() % count;
  const std::size_t narrower = 1 + next() % range;
  return next() % narrower;
}

void put_le(bytes& out, std::uint64_t value, unsigned width) {
  for (unsigned byte = 0; byte < width; ++byte) {
    out.push_back(static_cast<std::uint8_t>(value >> (8 * byte)));
  }
}

}  // namespace

bytes text(std::size_t size, std::uint64_t seed) {
  constexpr std::string_view letters = "etaoinshrdlcumwfgypbvkjxqz";
  constexpr std::size_t line_width = 72;
  engine next{0};  // Every seed writes in the same language.
  std::vector<std::string> words(1000);
  for (std::string& word : words) {
    for (std::size_t length = 2 + next() % 7; length > 0; --length) {
      word += letters[skewed(next, letters.size())];
    }
  }
  next.seed(seed);
  bytes out;
  std::size_t word = 0;
  for (std::size_t line_start = 0; out.size() < size;) {
    // Half of the time, a word has one of its usual successors.
    word = next() % 2 == 0 ? skewed(next, words.size()) : (word * 31 + next() % 3) % words.size();
    out.insert(out.end(), words[word].begin(), words[word].end());
    const bool full = out.size() - line_start > line_width;
    out.push_back(full ? '\n' : ' ');
    line_start = full ? out.size() : line_start;
  }
  out.resize(size);
  return out;
}

bytes numeric(std::size_t size, std::uint64_t seed) {
  engine next{seed};
  const auto noise = [&](std::int64_t reach) {
    return static_cast<std::int64_t>(next() % (2 * reach + 1)) - reach;
  };
  bytes out;
  // A damped spring, shaken at random.
  std::int64_t position = 0;
  std::int64_t speed = 0;
  while (out.size() < size) {
    speed += noise(40) - position / 128 - speed / 64;
    position += speed;
    put_le(out, position, 2);
    put_le(out, position / 2 + noise(3), 2);
  }
  out.resize(size);
  return out;
}

bytes executable(std::size_t size, std::uint64_t seed) {
  constexpr std::size_t most_callees = 64;
  constexpr std::uint8_t call = 0xE8;
  constexpr std::array<std::uint8_t, 4> prologue{0x55, 0x48, 0x89, 0xE5};
  constexpr std::array<std::uint8_t, 4> opcodes{0x8B, 0x89, 0x8D, 0x3B};
  engine next{seed};
  std::vector<bytes> idioms(300);
  for (bytes& idiom : idioms) {
    for (std::size_t count = 1 + next() % 5; count > 0; --count) {
      idiom.push_back(0x48);
      idiom.push_back(opcodes[skewed(next, opcodes.size())]);
      put_le(idiom, 0x80 + next() % 4 * 8 + next() % 4, 1);
      put_le(idiom, skewed(next, 64) * 8, 4);
    }
  }
  bytes out;
  std::vector<std::size_t> functions;
  while (out.size() < size) {
    functions.push_back(out.size());
    out.insert(out.end(), prologue.begin(), prologue.end());
    for (std::size_t count = 2 + next() % 12; count > 0; --count) {
      const bytes& idiom = idioms[skewed(next, idioms.size())];
      out.insert(out.end(), idiom.begin(), idiom.end());
      const std::size_t callee = functions[skewed(next, std::min(functions.size(), most_callees))];
      out.push_back(call);
      put_le(out, callee - (out.size() + 4), 4);
    }
    put_le(out, 0xC35D, 2);                         // pop, return
    out.resize((out.size() + 15) / 16 * 16, 0xCC);  // padding
  }
  out.resize(size);
  return out;
}

bytes random(std::size_t size, std::uint64_t seed) {
  engine next{seed};
  bytes out;
  out.reserve(size + 8);
  while (out.size() < size) {
    put_le(out, next(), 8);
  }
  out.resize(size);
  return out;
}

}  // namespace pleat::samples
