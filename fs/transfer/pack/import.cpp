#include "transfer/pack/import.hpp"

#include "transfer/pack/source_reader.hpp"

namespace pleat::fs {
namespace {

constexpr std::uint64_t import_read_size = 1 << 20;
constexpr std::uint64_t bytes_between_settling = 512 << 20;
/// There is no background to keep SQLite's transaction small.
constexpr std::uint64_t most_unsaved_bytes = 16 << 20;

class importer {
 public:
  importer(source_tree& source, volume& files, const transfer_options& transfer)
      : source_{source},
        tree_{source.tree},
        files_{files},
        transfer_{transfer},
        reader_{source},
        total_bytes_{source.data_size()},
        inodes_(tree_.size()) {}

  void run() {
    inodes_[number(root_node)] = root_inode;
    if (files_.space().inodes == 1) {
      described_directories_.push_back(root_node);
    }
    for (node_id id{1}; id != tree_.end(); id = successor(id)) {
      if (inodes_[number(tree_[id].parent)] != inode_id{}) {
        import_name(id);
      }
      keep_up();
    }
    // Last, since new names change a directory's times, and would inherit its default ACL.
    for (const node_id id : described_directories_) {
      describe(id, inodes_[number(id)]);
    }
  }

 private:
  void report(node_id id, std::string_view cause) { transfer_.problem(tree_.path_of(id), cause); }

  void keep_up() {
    transfer_.progress(done_bytes_, total_bytes_);
    if (done_bytes_ - settled_bytes_ >= bytes_between_settling) {
      files_.settle(transfer_.stop);
      settled_bytes_ = done_bytes_;
    } else if (files_.storage().metadata().unsaved_bytes() > most_unsaved_bytes) {
      files_.storage().space().reclaim();
    }
  }

  void import_name(node_id id) {
    const node& name = tree_[id];
    const inode_id parent = inodes_[number(name.parent)];
    const auto existing = files_.names().find(parent, name.name);
    const bool finds_directory = existing && S_ISDIR(files_.inodes().get(*existing).mode);
    if (finds_directory && S_ISDIR(name.mode)) {
      inodes_[number(id)] = *existing;
      if (transfer_.replaces) {
        described_directories_.push_back(id);
      }
    } else if (finds_directory || (existing && !transfer_.replaces)) {
      report(id, finds_directory ? directory_in_the_way : name_in_the_way);
    } else if (S_ISDIR(name.mode)) {
      if (existing) {
        files_.names().unlink(parent, name.name);
      }
      inodes_[number(id)] = files_.names().create(parent, name.name, {.mode = name.mode}).id;
      files_.names().forget(inodes_[number(id)]);
      described_directories_.push_back(id);
    } else if (const inode_id known = inodes_[number(name.inode)]; known != inode_id{}) {
      files_.names().give_name(known, parent, name.name);
    } else if (!tree_[name.inode].is_withdrawn) {
      import_inode(name.inode, parent, name.name);
    }
  }

  void import_inode(node_id id, inode_id parent, const std::string& name) {
    const node& model = tree_[id];
    const inode_id made = files_.names().create_unnamed(
        {.mode = model.mode, .device = model.device, .target = tree_.target_of(id)});
    if (!tree_.is_file(id) || copy_data(id, made)) {
      describe(id, made);
      files_.names().give_name(made, parent, name);
      inodes_[number(id)] = made;
    } else {
      source_.tree.withdraw(id);
    }
    files_.names().forget(made);
  }

  /// Only a failure to read is the file's own problem.
  template <typename Read>
  bool reading(node_id file, Read read) {
    try {
      read();
      return true;
    } catch (const error& failure) {
      report(file, failure.what());
      return false;
    }
  }

  bool copy_data(node_id file, inode_id to) {
    bool has_changed = false;
    if (!reading(file, [&] { has_changed = reader_.refresh(file); })) {
      return false;
    }
    const std::uint64_t size = tree_[file].size;
    bytes data;
    for (std::uint64_t offset = source_.next_data(file, 0); offset < size;
         offset = source_.next_data(file, offset + import_read_size)) {
      for (const byte_range& range : source_.data_in(file, {offset, offset + import_read_size})) {
        data.clear();
        if (!reading(file, [&] { reader_.read(file, range, data); })) {
          return false;
        }
        files_.data().write(to, range.begin, data);
        done_bytes_ += data.size();
      }
      keep_up();
    }
    files_.data().extend(to, size);
    return reading(file, [&] {
      if (has_changed || reader_.has_changed(file)) {
        report(file, source_reader::changed);
      }
    });
  }

  void describe(node_id id, inode_id inode) {
    for (const named_value& xattr : tree_.xattrs_of(id)) {
      try {
        files_.inodes().set_xattr(inode, xattr.name, xattr.value);
      } catch (const refusal& failure) {
        report(id, "its extended attribute " + xattr.name + ": " + failure.what());
      }
    }
    const node& model = tree_[id];
    files_.inodes().set(inode, {.mode = model.mode,
                                .uid = model.uid,
                                .gid = model.gid,
                                .atime = model.mtime,
                                .mtime = model.mtime});
  }

  source_tree& source_;
  const manifest& tree_;
  volume& files_;
  const transfer_options& transfer_;
  source_reader reader_;
  const std::uint64_t total_bytes_;
  std::uint64_t done_bytes_ = 0;
  std::uint64_t settled_bytes_ = 0;
  std::vector<inode_id> inodes_;  ///< By node; zero for one that is not in the volume.
  std::vector<node_id> described_directories_;
};

}  // namespace

void import_source(source_tree& source, volume& files, const transfer_options& transfer) {
  importer{source, files, transfer}.run();
}

}  // namespace pleat::fs
