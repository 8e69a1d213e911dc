#include "store/store_directory.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include "format/marker.hpp"

namespace pleat::fs {

bool has_store_marker(const std::string& directory) {
  return ::access((directory + '/' + marker_name).c_str(), F_OK) == 0;
}

store_directory::store_directory(std::filesystem::path path, use wanted)
    : path_{std::move(path)}, use_{wanted} {
  if (use_ == use::create) {
    made_directory_ = ::mkdir(path_.c_str(), S_IRWXU) == 0;
    if (!made_directory_ && errno != EEXIST) {
      throw_errno("cannot create the store");
    }
  }
  disk_ = std::make_shared<posix_disk>(path_,
                                       use_ == use::read ? access::read_only : access::read_write);
}

bool store_directory::try_lock() {
  if (!disk_->try_lock()) {
    return false;
  }
  if (use_ == use::create) {
    old_permissions_ = std::filesystem::status(path_).permissions();
    is_new_ = is_blank(*disk_);
  }
  return true;
}

store_directory::~store_directory() {
  std::error_code ignored;
  if (is_new_) {
    for (std::filesystem::directory_iterator each{path_, ignored}, end; each != end;
         each.increment(ignored)) {
      std::filesystem::remove(each->path(), ignored);
    }
    std::filesystem::permissions(path_, old_permissions_, ignored);
  }
  if (is_new_ && made_directory_) {
    std::filesystem::remove(path_, ignored);
  }
}

std::unique_ptr<store> store_directory::open_or_create(const store_options& options) {
  if (is_new_) {
    if (::chmod(path_.c_str(), S_IRWXU) != 0) {
      throw_errno("cannot make the store private");
    }
    create_store(*disk_);
    sync_parent();
  }
  try {
    return std::make_unique<store>(disk_, options);
  } catch (const index::failure& failure) {
    if (failure.kind() != index::fault::corrupt) {
      throw;
    }
    throw error{std::string{failure.what()} + "; run pleat check --repair on it"};
  } catch (const error& failure) {
    if (failure.code() == std::errc::device_or_resource_busy) {
      keep();  // Another writer has begun to use it.
    }
    if (failure.code() != std::errc::invalid_argument) {
      throw;
    }
    throw error{std::string{failure.what()} + "; to make one, name a new or empty directory"};
  }
}

/// Makes the store's own name durable. A parent that cannot be read cannot be synced.
void store_directory::sync_parent() const {
  if (::access(path_.parent_path().c_str(), R_OK) == 0) {
    posix_disk{path_.parent_path(), access::read_only}.sync();
  }
}

}  // namespace pleat::fs
