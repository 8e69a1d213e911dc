#include "disk/posix_disk.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/utsname.h>
#include <xxhash.h>

#include <array>
#include <fstream>

#include "base/errors.hpp"

namespace pleat::fs {
namespace {

/// Repeats `call` while signals interrupt it, and throws if it fails.
template <typename Call>
auto checked(const char* action, const std::string& name, Call call) {
  for (;;) {
    const auto result = call();
    if (result >= 0) {
      return result;
    }
    // A full quota, or a limit on the size of files, is a full disk as far as a store can tell.
    if (const int code = errno; code != EINTR) {
      throw_errno(std::string{action} + " " + name,
                  code == EDQUOT || code == EFBIG ? ENOSPC : code);
    }
  }
}

class posix_file final : public io::file {
 public:
  posix_file(unique_fd fd, std::string name) : fd_{std::move(fd)}, name_{std::move(name)} {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    std::size_t done = 0;
    while (done < out.size()) {
      const ssize_t count = checked("cannot read", name_, [&] {
        return ::pread(fd_.get(), &out[done], out.size() - done, static_cast<off_t>(offset + done));
      });
      if (count == 0) {
        break;
      }
      done += count;
    }
    return done;
  }

  void write(std::uint64_t offset, std::span<const std::uint8_t> data) override {
    for (std::size_t done = 0; done < data.size();) {
      done += checked("cannot write", name_, [&] {
        return ::pwrite(fd_.get(), &data[done], data.size() - done,
                        static_cast<off_t>(offset + done));
      });
    }
    // A sync will follow within seconds. Starting the disk now leaves it little to wait for.
    constexpr std::size_t worth_starting = 128 << 10;
    if (data.size() >= worth_starting) {
      ::sync_file_range(fd_.get(), static_cast<off_t>(offset), static_cast<off_t>(data.size()),
                        SYNC_FILE_RANGE_WRITE);
    }
  }

  void truncate(std::uint64_t size) override {
    checked("cannot truncate", name_,
            [&] { return ::ftruncate(fd_.get(), static_cast<off_t>(size)); });
  }

  void allocate(std::uint64_t size) override {
    checked("cannot grow", name_, [&] {
      const int result = ::fallocate(fd_.get(), 0, 0, static_cast<off_t>(size));
      return result < 0 && errno == EOPNOTSUPP ? 0 : result;
    });
  }

  void sync() override {
    try {
      checked("cannot sync", name_, [&] { return ::fdatasync(fd_.get()); });
    } catch (const error&) {
      // Linux keeps the pages that it failed to write, as clean. Recovery must not trust them.
      drop_cache();
      throw;
    }
  }

  std::uint64_t size() override {
    struct stat status {};
    checked("cannot stat", name_, [&] { return ::fstat(fd_.get(), &status); });
    return status.st_size;
  }

  void drop_cache() override { ::posix_fadvise(fd_.get(), 0, 0, POSIX_FADV_DONTNEED); }

  bool try_lock() override {
    struct flock whole {};
    whole.l_type = F_WRLCK;
    return ::fcntl(fd_.get(), F_OFD_SETLK, &whole) == 0 || (errno != EAGAIN && errno != EACCES);
  }

 private:
  unique_fd fd_;
  std::string name_;
};

constexpr int directory_flags = O_RDONLY | O_DIRECTORY | O_CLOEXEC;

}  // namespace

std::shared_ptr<io::file> file_from(unique_fd descriptor) {
  return std::make_shared<posix_file>(std::move(descriptor), "it");
}

posix_disk::posix_disk(const std::filesystem::path& path, access mode)
    : directory_{::open(path.c_str(), directory_flags)}, mode_{mode} {
  if (!directory_) {
    throw_errno("cannot open it");
  }
}

bool posix_disk::try_lock() {
  const int kind = mode_ == access::read_only ? LOCK_SH : LOCK_EX;
  if (::flock(directory_.get(), kind | LOCK_NB) == 0) {
    return true;
  }
  if (errno != EWOULDBLOCK) {
    throw_errno("cannot lock it");
  }
  return false;
}

std::unique_ptr<io::file> posix_disk::open(const std::string& name, io::open_mode mode) {
  const int flags = O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK |
                    (mode_ == access::read_only ? O_RDONLY : O_RDWR) |
                    (mode != io::open_mode::existing ? O_CREAT : 0) |
                    (mode == io::open_mode::create_new ? O_EXCL : 0);
  unique_fd fd{checked("cannot open", name, [&] {
    return ::openat(directory_.get(), name.c_str(), flags, S_IRUSR | S_IWUSR);
  })};
  // What root writes in a user's store must stay that user's, or the user could not open it.
  struct stat owner {};
  if ((flags & O_CREAT) != 0 && ::geteuid() == 0 && ::fstat(directory_.get(), &owner) == 0 &&
      owner.st_uid != 0) {
    checked("cannot give away", name,
            [&] { return ::fchown(fd.get(), owner.st_uid, owner.st_gid); });
  }
  return std::make_unique<posix_file>(std::move(fd), name);
}

bool posix_disk::exists(const std::string& name) {
  struct stat status {};
  if (::fstatat(directory_.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0) {
    return true;
  }
  if (errno != ENOENT) {
    throw_errno("cannot stat " + name);
  }
  return false;
}

std::vector<io::file_info> posix_disk::list() {
  const int fd = checked("cannot list", "the store",
                         [&] { return ::openat(directory_.get(), ".", directory_flags); });
  const std::unique_ptr<DIR, int (*)(DIR*)> stream{::fdopendir(fd), ::closedir};
  if (!stream) {
    ::close(fd);
    throw_errno("cannot list the store");
  }
  std::vector<io::file_info> files;
  for (;;) {
    errno = 0;
    const dirent* entry = ::readdir(stream.get());
    if (entry == nullptr) {
      break;
    }
    const std::string name = entry->d_name;
    struct stat status {};
    if (name == "." || name == "..") {
      continue;
    }
    if (::fstatat(fd, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0) {
      files.push_back({name, static_cast<std::uint64_t>(status.st_size)});
    } else if (errno != ENOENT) {
      throw_errno("cannot stat " + name);
    }
  }
  if (errno != 0) {
    throw_errno("cannot list the store");
  }
  return files;
}

void posix_disk::remove(const std::string& name) {
  checked("cannot remove", name, [&] {
    const int result = ::unlinkat(directory_.get(), name.c_str(), 0);
    return result < 0 && errno == ENOENT ? 0 : result;
  });
}

void posix_disk::rename(const std::string& from, const std::string& to) {
  checked("cannot rename", from,
          [&] { return ::renameat(directory_.get(), from.c_str(), directory_.get(), to.c_str()); });
}

void posix_disk::link(const std::string& from, const std::string& to) {
  checked("cannot link", from, [&] {
    return ::linkat(directory_.get(), from.c_str(), directory_.get(), to.c_str(), 0);
  });
}

void posix_disk::sync() {
  checked("cannot sync", "the store's directory", [&] { return ::fsync(directory_.get()); });
}

std::uint64_t posix_disk::stamp_of_names() {
  struct stat status {};
  checked("cannot stat", "the store", [&] { return ::fstat(directory_.get(), &status); });
  // No program can set this time. Where it has only whole seconds, two changes may share it.
  const std::array<std::uint64_t, 3> facts{status.st_ino,
                                           static_cast<std::uint64_t>(status.st_ctim.tv_sec),
                                           static_cast<std::uint64_t>(status.st_ctim.tv_nsec)};
  return status.st_ctim.tv_nsec == 0 ? 0 : XXH3_64bits(facts.data(), sizeof facts);
}

io::disk_view posix_disk::view() {
  struct stat status {};
  checked("cannot stat", "the store", [&] { return ::fstat(directory_.get(), &status); });
  utsname system{};
  ::uname(&system);
  std::string boot_id;
  std::ifstream{"/proc/sys/kernel/random/boot_id"} >> boot_id;
  return {.host = system.nodename,
          .boot = static_cast<std::uint32_t>(XXH3_64bits(boot_id.data(), boot_id.size())),
          .process = ::getpid(),
          .descriptor = directory_.get(),
          .device = status.st_dev,
          .inode = status.st_ino};
}

io::disk_space posix_disk::space() {
  struct statvfs status {};
  checked("cannot stat", "the store's disk", [&] { return ::fstatvfs(directory_.get(), &status); });
  // Some filesystems give no size, such as ramfs and many FUSE ones. That does not make them full.
  if (status.f_blocks == 0) {
    constexpr std::uint64_t ample_bytes = std::uint64_t{1} << 40;
    return {ample_bytes, ample_bytes};
  }
  return {status.f_blocks * status.f_frsize, status.f_bavail * status.f_frsize};
}

}  // namespace pleat::fs
