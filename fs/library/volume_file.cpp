// Implements the reading of files for <pleat/volume.hpp>.

#include "base/errors.hpp"
#include "library/volume_state.hpp"
#include "volume/volume.hpp"

namespace pleat {

class volume_file::buffer : public std::streambuf {
 public:
  buffer(std::shared_ptr<fs::volume> files, std::string_view path)
      : files_{std::move(files)}, path_{path}, file_{files_->look_up_file(path)} {}

  [[nodiscard]] std::uint64_t size() const { return file_.size; }
  [[nodiscard]] const std::string& failure() const { return failure_; }

 protected:
  int_type underflow() override {
    move_to(position());
    // Aligned, so that it lies within one block of a settled file.
    const std::size_t wanted = held_.size() - held_offset_ % held_.size();
    try {
      const std::size_t count = fs::with_context(path_, [&] {
        return files_->data().read(file_.id, held_offset_,
                                   {reinterpret_cast<std::uint8_t*>(held_.data()), wanted});
      });
      setg(held_.data(), held_.data(), held_.data() + count);
      return count == 0 ? traits_type::eof() : traits_type::to_int_type(held_.front());
    } catch (const error& cause) {
      failure_ = cause.what();
      throw;
    }
  }

  std::streamsize showmanyc() override {
    return position() < size() ? static_cast<std::streamsize>(size() - position()) : -1;
  }

  pos_type seekoff(off_type offset, std::ios::seekdir from, std::ios::openmode which) override {
    const std::uint64_t base = from == std::ios::beg   ? 0
                               : from == std::ios::cur ? position()
                                                       : size();
    off_type target = 0;
    if ((which & std::ios::in) == 0 || __builtin_add_overflow(base, offset, &target) ||
        target < 0) {
      return off_type{-1};
    }
    const std::uint64_t within = static_cast<std::uint64_t>(target) - held_offset_;
    if (within <= static_cast<std::uint64_t>(egptr() - eback())) {
      setg(eback(), eback() + within, egptr());
    } else {
      move_to(target);
    }
    return target;
  }

  pos_type seekpos(pos_type target, std::ios::openmode which) override {
    return seekoff(target, std::ios::beg, which);
  }

  /// The standard buffer cannot step back over the start of what it holds.
  int_type pbackfail(int_type expected) override {
    if (gptr() != eback() || held_offset_ == 0) {
      return traits_type::eof();
    }
    move_to(held_offset_ - 1);
    const int_type found = underflow();
    if (expected != traits_type::eof() && expected != found) {
      gbump(1);
      return traits_type::eof();
    }
    return found;
  }

 private:
  [[nodiscard]] std::uint64_t position() const { return held_offset_ + (gptr() - eback()); }

  void move_to(std::uint64_t offset) {
    held_offset_ = offset;
    setg(held_.data(), held_.data(), held_.data());
  }

  const std::shared_ptr<fs::volume> files_;
  const std::string path_;
  const inode_row file_;
  std::vector<char> held_ = std::vector<char>(64 << 10);
  std::uint64_t held_offset_ = 0;
  std::string failure_;
};

volume_file volume::open(std::string_view path) const {
  return volume_file{fs::with_context(path, [&] {
    return std::make_unique<volume_file::buffer>(
        std::shared_ptr<fs::volume>{state_, state_->files.get()}, path);
  })};
}

volume_file::volume_file(std::unique_ptr<buffer> source)
    : std::istream{source.get()}, buffer_{std::move(source)} {}

volume_file::volume_file(volume_file&& other) noexcept : std::istream{nullptr} {
  *this = std::move(other);
}

volume_file& volume_file::operator=(volume_file&& other) noexcept {
  swap(other);
  buffer_.swap(other.buffer_);
  set_rdbuf(buffer_.get());
  other.set_rdbuf(other.buffer_.get());
  return *this;
}

volume_file::~volume_file() = default;

std::uint64_t volume_file::size() const {
  return buffer_ ? buffer_->size() : 0;
}

std::string volume_file::failure() const {
  return buffer_ ? buffer_->failure() : "";
}

}  // namespace pleat
