#include <pleat/streams.hpp>

#include "chars.hpp"
#include "file.hpp"

namespace pleat {

file_sink::file_sink(const std::filesystem::path& path, std::ios::openmode mode)
    : file_{std::make_shared<detail::file>(path, detail::writing_purpose(path, mode))} {}

bool file_sink::is_open() const {
  return file_->is_open();
}

std::streamsize file_sink::write(const char* from, std::streamsize size) {
  file_->write(detail::bytes_at(from, size));
  return size;
}

void file_sink::close() {
  file_->close();
}

}  // namespace pleat
