#include <utility>

#include <pleat/fstream.hpp>

#include "file.hpp"
#include "seek_index.hpp"
#include "session.hpp"
#include "stream_state.hpp"

namespace pleat {
namespace detail {

/// A file's data, from the front until the first seek, and through its tables from then on.
class data_source {
 public:
  explicit data_source(const std::filesystem::path& path) : file_{path, file::purpose::read} {}

  /// Null if the file cannot seek.
  seek_index* index() {
    if (const auto size = index_ ? std::nullopt : file_.size()) {
      const auto read = [this](std::uint64_t at, byte_span room) { file_.read_at(at, room); };
      naming_file([&] { index_.emplace(read, *size); });
    }
    return index_ ? &*index_ : nullptr;
  }

  /// Makes `block` the one that holds `position`, or an empty one if the data ends before.
  /// Without an index, `position` is where the last block ended.
  void fetch(std::uint64_t position, seek_index::block& block) {
    block = {position, {}};
    naming_file([&] {
      if (!index_) {
        const byte_view data =
            in_order_.pull([&](byte_span room) { return file_.read_some(room); });
        block.data.assign(data.begin(), data.end());
      } else if (position < index_->data_size()) {
        block = index_->block_at(position);
      }
    });
  }

 private:
  void naming_file(const auto& action) const {
    try {
      action();
    } catch (const error& cause) {
      const std::string prefix = file_.name() + ": ";
      if (std::string_view{cause.what()}.starts_with(prefix)) {
        throw;
      }
      throw error{prefix + cause.what(), static_cast<std::errc>(cause.code().value())};
    }
  }

  file file_;
  session in_order_{make_decompressor()};
  std::optional<seek_index> index_;
};

}  // namespace detail

/// The get area is the current block. After a seek away from it, it is empty until the next read.
class ifstream::buffer final : public std::streambuf {
 public:
  [[nodiscard]] bool is_open() const { return source_.has_value(); }
  [[nodiscard]] const std::string& failure() const { return failure_; }

  void open(const std::filesystem::path& path, std::ios::openmode mode) {
    detail::noting_failure(failure_, [&] {
      if (is_open()) {
        throw error{path.string() + ": another file is still open", std::errc::invalid_argument};
      }
      detail::require_known_mode(path, mode, std::ios::in | std::ios::binary);
      source_.emplace(path);
    });
    failure_.clear();
  }

  void close() {
    source_.reset();
    leave_for(0);
  }

 private:
  [[nodiscard]] off_type start() const { return static_cast<off_type>(block_.start); }
  [[nodiscard]] off_type position() const { return start() + (gptr() - eback()); }

  void leave_for(off_type target) {
    block_ = {static_cast<std::uint64_t>(target), {}};
    setg(nullptr, nullptr, nullptr);
  }

  int_type underflow() override {
    if (is_open() && gptr() == egptr()) {
      const off_type target = position();
      leave_for(target);
      detail::noting_failure(failure_, [&] { source_->fetch(target, block_); });
      char* const first = reinterpret_cast<char*>(block_.data.data());
      setg(first, first + (target - start()), first + block_.data.size());
    }
    return gptr() == egptr() ? traits_type::eof() : traits_type::to_int_type(*gptr());
  }

  /// Goes back into the block before. Only the byte that is there can be put back.
  int_type pbackfail(int_type expected) override {
    if (gptr() != eback() || seekoff(-1, std::ios::cur, std::ios::in) < 0) {
      return traits_type::eof();
    }
    const int_type found = underflow();
    if (found != traits_type::eof() && (expected == traits_type::eof() || expected == found)) {
      return found;
    }
    seekoff(1, std::ios::cur, std::ios::in);
    return traits_type::eof();
  }

  detail::seek_index* index() {
    return detail::noting_failure(failure_, [&] { return source_->index(); });
  }

  pos_type seekoff(off_type offset, std::ios::seekdir from, std::ios::openmode /*side*/) override {
    if (!is_open() || (from == std::ios::end && index() == nullptr)) {
      return -1;
    }
    off_type target = from == std::ios::cur ? position() : 0;
    if (from == std::ios::end) {
      target = static_cast<off_type>(index()->data_size());
    }
    if (__builtin_add_overflow(target, offset, &target) || target < 0) {
      return -1;
    }
    if (target >= start() && target - start() <= egptr() - eback()) {
      setg(eback(), eback() + (target - start()), egptr());
    } else if (index() != nullptr) {
      leave_for(target);
    } else {
      return -1;
    }
    return target;
  }

  pos_type seekpos(pos_type target, std::ios::openmode side) override {
    return seekoff(target, std::ios::beg, side);
  }

  std::optional<detail::data_source> source_;
  detail::seek_index::block block_{};
  std::string failure_;
};

ifstream::ifstream() : std::istream{nullptr}, buffer_{std::make_unique<buffer>()} {
  rdbuf(buffer_.get());
}

ifstream::ifstream(const std::filesystem::path& path, std::ios::openmode mode) : ifstream{} {
  open(path, mode);
}

ifstream::ifstream(ifstream&& other) noexcept : ifstream{} {
  *this = std::move(other);
}

ifstream& ifstream::operator=(ifstream&& other) noexcept {
  swap(other);
  buffer_ = std::exchange(other.buffer_, std::make_unique<buffer>());
  set_rdbuf(buffer_.get());
  other.set_rdbuf(other.buffer_.get());
  return *this;
}

ifstream::~ifstream() = default;

void ifstream::open(const std::filesystem::path& path, std::ios::openmode mode) {
  detail::or_set_failbit(*this, [&] {
    buffer_->open(path, mode);
    clear();
  });
}

bool ifstream::is_open() const {
  return buffer_->is_open();
}

void ifstream::close() {
  detail::close_or_set_failbit(*this, *buffer_);
}

std::string ifstream::failure() const {
  return buffer_->failure();
}

}  // namespace pleat
