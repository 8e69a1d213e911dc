#include "analysis/survey.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "store/packing.hpp"
#include "terminal/progress_bar.hpp"
#include "transfer/real_files.hpp"

namespace pleat::tool {
namespace {

std::pair<std::string_view, std::string_view> order_of(const surveyed_file& file) {
  const std::string_view path = file.path;
  return {fs::extension_of(path.substr(path.rfind('/'))), path};
}

}  // namespace

survey survey_tree(const std::string& root, const fs::log_sink& complain) {
  survey found;
  progress_bar progress{"listing"};
  std::set<fs::file_identity> linked;
  for (std::vector<std::string> pending{root}; !pending.empty();) {
    const std::string directory = std::move(pending.back());
    pending.pop_back();
    ++found.directory_count;
    progress.update(found.disk_bytes, 0);
    std::error_code failure;
    for (std::filesystem::directory_iterator entry{directory, failure}, end; entry != end;
         entry.increment(failure)) {
      const std::string& path = entry->path().native();
      struct stat status {};
      if (::lstat(path.c_str(), &status) != 0) {
        complain(path + ": " + std::generic_category().message(errno));
        continue;
      }
      ++found.name_count;
      if (S_ISDIR(status.st_mode)) {
        pending.push_back(path);
      } else if (status.st_nlink > 1 && !linked.insert(fs::identity_of(status)).second) {
        continue;
      }
      found.file_count += S_ISREG(status.st_mode) ? 1 : 0;
      found.disk_bytes += fs::disk_bytes_of(status);
      if (const auto size = static_cast<std::uint64_t>(status.st_size);
          S_ISREG(status.st_mode) && size > 0) {
        found.files.push_back({path, size, fs::disk_bytes_of(status) < size});
      }
    }
    if (failure && directory == root) {
      fs::throw_errno(root, failure.value());
    }
    if (failure) {
      complain(directory + ": " + failure.message());
    }
  }
  std::ranges::sort(found.files, {}, order_of);
  return found;
}

}  // namespace pleat::tool
