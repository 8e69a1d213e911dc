#include <unistd.h>

#include <utility>

#include <pleat/fstream.hpp>

#include "chars.hpp"
#include "file.hpp"
#include "format.hpp"
#include "session.hpp"
#include "stream_state.hpp"

namespace pleat {
namespace {

bool ends_with_final_table(const detail::file& file, std::uint64_t size) {
  using detail::seek_table;
  const auto last = [&](std::size_t count) {
    detail::require_of_stream(count <= size, "it is cut short");
    bytes tail(count);
    file.read_at(size - count, tail);
    return tail;
  };
  try {
    const std::size_t table_size = seek_table::size_from_tail(last(seek_table::tail_size));
    return seek_table::parse(last(table_size)).ends_stream;
  } catch (const error&) {
    return false;
  }
}

/// No reader gets past a stream that was never closed, so all that followed it would be lost. A
/// pipe, or a file that may only be written, is taken on trust.
void require_closed_streams(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored) || ::access(path.c_str(), R_OK) != 0) {
    return;
  }
  const detail::file file{path, detail::file::purpose::read};
  const std::uint64_t size = file.size().value_or(0);
  if (size > 0 && !ends_with_final_table(file, size)) {
    throw error{file.name() +
                ": it does not end with a whole stream, so one added to it could not be read"};
  }
}

}  // namespace

class ofstream::buffer final : public std::streambuf {
 public:
  ~buffer() override {
    try {
      close();
    } catch (const std::exception&) {
      // There is nobody to tell.
    }
  }

  [[nodiscard]] bool is_open() const { return file_.has_value(); }
  [[nodiscard]] const std::string& failure() const { return failure_; }

  void open(const std::filesystem::path& path, std::ios::openmode mode, const options& how,
            const stream_options& flow) {
    detail::noting_failure(failure_, [&] {
      if (is_open()) {
        throw error{file_->name() + ": it is still open", std::errc::invalid_argument};
      }
      session_.emplace(make_compressor(how, flow));  // First: wrong options must not cost the file.
      const detail::file::purpose use = detail::writing_purpose(path, mode);
      if (use == detail::file::purpose::append) {
        require_closed_streams(path);
      }
      file_.emplace(path, use);
    });
    failure_.clear();
    passed_on_ = 0;
    area_.resize(detail::transfer_size);
    setp(area_.data(), area_.data() + area_.size());
  }

  void close() {
    if (is_open()) {
      try {
        pass_on(demand::finish);
        detail::noting_failure(failure_, [&] { file_->close(); });
      } catch (...) {
        release();
        throw;
      }
      release();
    }
  }

 private:
  int_type overflow(int_type next) override {
    if (!is_open()) {
      return traits_type::eof();
    }
    pass_on(demand::more);
    return next == traits_type::eof() ? 0 : sputc(traits_type::to_char_type(next));
  }

  // This must not throw: any stream with `unitbuf` that shares it calls it from a destructor.
  int sync() override {
    try {
      if (is_open()) {
        pass_on(demand::flush);
      }
      return 0;
    } catch (const std::exception&) {
      return -1;
    }
  }

  /// Only `tellp` works.
  pos_type seekoff(off_type offset, std::ios::seekdir from, std::ios::openmode /*side*/) override {
    return is_open() && offset == 0 && from == std::ios::cur ? passed_on_ + (pptr() - pbase()) : -1;
  }

  void pass_on(demand wanted) {
    detail::noting_failure(failure_, [&] {
      session_->push(detail::bytes_at(pbase(), pptr() - pbase()), wanted,
                     [&](byte_view piece) { file_->write(piece); });
    });
    passed_on_ += pptr() - pbase();
    setp(pbase(), epptr());
  }

  void release() {
    file_.reset();
    session_.reset();
    setp(nullptr, nullptr);
  }

  std::optional<detail::file> file_;
  std::optional<detail::session> session_;
  std::vector<char> area_;
  off_type passed_on_ = 0;
  std::string failure_;
};

ofstream::ofstream() : std::ostream{nullptr}, buffer_{std::make_unique<buffer>()} {
  rdbuf(buffer_.get());
}

ofstream::ofstream(const std::filesystem::path& path, const options& how,
                   const stream_options& flow)
    : ofstream{path, std::ios::out, how, flow} {}

ofstream::ofstream(const std::filesystem::path& path, std::ios::openmode mode, const options& how,
                   const stream_options& flow)
    : ofstream{} {
  open(path, mode, how, flow);
}

ofstream::ofstream(ofstream&& other) noexcept : ofstream{} {
  *this = std::move(other);
}

ofstream& ofstream::operator=(ofstream&& other) noexcept {
  swap(other);
  buffer_ = std::exchange(other.buffer_, std::make_unique<buffer>());
  set_rdbuf(buffer_.get());
  other.set_rdbuf(other.buffer_.get());
  return *this;
}

ofstream::~ofstream() = default;

void ofstream::open(const std::filesystem::path& path, const options& how,
                    const stream_options& flow) {
  open(path, std::ios::out, how, flow);
}

void ofstream::open(const std::filesystem::path& path, std::ios::openmode mode, const options& how,
                    const stream_options& flow) {
  detail::or_set_failbit(*this, [&] {
    buffer_->open(path, mode, how, flow);
    clear();
  });
}

bool ofstream::is_open() const {
  return buffer_->is_open();
}

void ofstream::close() {
  detail::close_or_set_failbit(*this, *buffer_);
}

std::string ofstream::failure() const {
  return buffer_->failure();
}

}  // namespace pleat
