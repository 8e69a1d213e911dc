#include "pages/database_file.hpp"

#include <xxhash.h>

#include <algorithm>

namespace pleat::index {
namespace {

constexpr std::size_t page_body_size = page_size - page_checksum_size;

std::uint64_t offset_of(page_number number) {
  return std::uint64_t{number - 1} * page_size;
}

/// Seeded with the offset, so that a page written to the wrong place is caught too.
XXH64_canonical_t checksum_of(const page& contents, page_number number) {
  XXH64_canonical_t checksum;
  XXH64_canonicalFromHash(&checksum,
                          XXH3_64bits_withSeed(contents.data(), page_body_size, offset_of(number)));
  return checksum;
}

}  // namespace

bool database_file::read(page_number number, page& out) {
  return file_->read(offset_of(number), out) == out.size() &&
         std::ranges::equal(std::span{out}.subspan(page_body_size),
                            checksum_of(out, number).digest);
}

void database_file::write(page_number number, const page& contents) {
  page sealed = contents;
  const XXH64_canonical_t checksum = checksum_of(sealed, number);
  std::ranges::copy(checksum.digest, sealed.begin() + page_body_size);
  file_->write(offset_of(number), sealed);
}

void database_file::truncate(page_number count) {
  file_->truncate(std::uint64_t{count} * page_size);
}

page_number database_file::page_count() {
  return static_cast<page_number>((file_->size() + page_size - 1) / page_size);
}

}  // namespace pleat::index
