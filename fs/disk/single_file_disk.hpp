#pragma once

// Presents an archive's file as a disk, so that the code for stores can read it.

#include "base/errors.hpp"
#include "disk.hpp"

namespace pleat::fs {

/// A read-only disk that shows one open file under a name of the caller's choice.
class single_file_disk final : public io::disk {
 public:
  single_file_disk(std::string name, std::shared_ptr<io::file> file)
      : name_{std::move(name)}, file_{std::move(file)} {}

  std::unique_ptr<io::file> open(const std::string& name, io::open_mode /*mode*/) override {
    if (!exists(name)) {
      throw_errno("cannot open " + name, ENOENT);
    }
    return std::make_unique<read_only_file>(file_);
  }
  bool exists(const std::string& name) override { return name == name_; }
  std::vector<io::file_info> list() override { return {{name_, file_->size()}}; }
  void remove(const std::string& /*name*/) override { refuse(); }
  void rename(const std::string& /*from*/, const std::string& /*to*/) override { refuse(); }
  void link(const std::string& /*from*/, const std::string& /*to*/) override { refuse(); }
  void sync() override {}
  io::disk_space space() override { return {file_->size(), 0}; }

 private:
  static void refuse() { throw refusal{std::errc::read_only_file_system}; }

  class read_only_file final : public io::file {
   public:
    explicit read_only_file(std::shared_ptr<io::file> base) : base_{std::move(base)} {}

    std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
      return base_->read(offset, out);
    }
    void write(std::uint64_t /*offset*/, std::span<const std::uint8_t> /*data*/) override {
      refuse();
    }
    void truncate(std::uint64_t /*size*/) override { refuse(); }
    void allocate(std::uint64_t /*size*/) override { refuse(); }
    void sync() override {}
    std::uint64_t size() override { return base_->size(); }
    void drop_cache() override { base_->drop_cache(); }

   private:
    std::shared_ptr<io::file> base_;
  };

  const std::string name_;
  const std::shared_ptr<io::file> file_;
};

}  // namespace pleat::fs
