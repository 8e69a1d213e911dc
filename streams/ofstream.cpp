#include <utility>

#include <pleat/fstream.hpp>

#include "chars.hpp"
#include "file.hpp"
#include "session.hpp"
#include "stream_state.hpp"

namespace pleat {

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
      file_.emplace(path, detail::writing_purpose(mode));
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

  // This must not throw: a stream with `unitbuf` calls it from a destructor.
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
  if (!is_open()) {
    setstate(std::ios::failbit);
  }
  detail::or_set_failbit(*this, [&] { buffer_->close(); });
}

std::string ofstream::failure() const {
  return buffer_->failure();
}

}  // namespace pleat
