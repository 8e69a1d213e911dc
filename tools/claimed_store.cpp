#include "claimed_store.hpp"

#include <sys/stat.h>

#include "store/marker.hpp"

namespace pleat::tool {

claimed_store::claimed_store(std::filesystem::path location, bool read_only)
    : path_{std::move(location)} {
  if (!read_only) {
    made_directory_ = ::mkdir(path_.c_str(), S_IRWXU) == 0;
    if (!made_directory_ && errno != EEXIST) {
      fs::throw_errno("cannot create the store");
    }
  }
  const target found =
      lock_store(path_, read_only ? fs::access::read_only : fs::access::read_write);
  if (found.mount) {
    throw error{"in use: it is mounted at " + found.mount->mount_point.string(),
                std::errc::device_or_resource_busy};
  }
  disk_ = found.disk;
  old_permissions_ = std::filesystem::status(path_).permissions();
  is_new_ = !read_only && fs::is_blank(*disk_);
}

claimed_store::~claimed_store() {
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

std::unique_ptr<fs::volume> claimed_store::open(const fs::volume_options& options) {
  if (is_new_) {
    if (::chmod(path_.c_str(), S_IRWXU) != 0) {
      fs::throw_errno("cannot make the store private");
    }
    fs::create_store(*disk_);
    sync_parent();
  }
  try {
    return std::make_unique<fs::volume>(disk_, options);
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
void claimed_store::sync_parent() const {
  if (::access(path_.parent_path().c_str(), R_OK) == 0) {
    fs::posix_disk{path_.parent_path(), fs::access::read_only}.sync();
  }
}

}  // namespace pleat::tool
