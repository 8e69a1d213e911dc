// Random operations against the model, with and without faults. Every failure names its seed:
// PLEAT_SEED=N starts from that one, and PLEAT_RUNS and PLEAT_POWER_CUTS make the tests longer.

#include "fs/volume/model.hpp"

#include <gtest/gtest.h>

#include <iostream>

namespace pleat::testing {
namespace {

/// The store has done what the model says that it must not.
class broken_promise : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

/// Runs operations on a store whose disk may fail, and knows what a crash may leave: the tree as
/// it was after some operation, no earlier than the last sync that returned.
class trial {
 public:
  explicit trial(std::uint64_t seed) : random{seed} {
    // Choosing codecs takes longer than all the rest, and matters little here.
    if (seed % 8 != 1) {
      store.options.coding = {seed % 2 == 0 ? codec::raw : codec::lz, level::fast};
    }
    store.options.geometry.many_segments = seed % 5 == 0 ? 1 : 0;
  }

  /// Returns false if the disk has failed it. Throws if the store disagrees with the model.
  bool step() {
    store.seconds_passed += 3;
    for (const operation& each : random_operations(possible_.back(), random)) {
      last_operation = each.name;
      model next = possible_.back();
      const bool should_work = each.predict(next);
      possible_.push_back(std::move(next));
      const int code = error_of([&] { each.perform(store); });
      if (code != 0 && expects_failure(code)) {
        ++failures_reported;
        return false;
      }
      if ((code == 0) != should_work || code == EIO) {
        throw broken_promise{each.name + " gave errno " + std::to_string(code)};
      }
      if (each.syncs) {
        possible_.erase(possible_.begin(), possible_.end() - 1);
      }
    }
    return true;
  }

  /// The last operation was refused, and must have changed nothing.
  void undo_last() { possible_.pop_back(); }

  void require_current() { require(describe(store) == describe(possible_.back()), "wrong tree"); }

  /// Opens the store after a crash, and goes on from the tree that it has.
  void require_recovered() {
    std::string found;
    try {
      const bool has_index = store.disk->exists(fs::index_name);
      const std::string& index_fault = store.open().storage().recovered().rebuilt_because;
      require(!has_index || index_fault.empty(), index_fault);
      found = describe(store);
    } catch (const std::system_error& failure) {
      require(failure.code() != std::errc::io_error, std::string{"damage: "} + failure.what());
      throw;
    }
    const auto match =
        std::ranges::find(possible_, found, [](auto& each) { return describe(each); });
    require(match != possible_.end(), "a tree that never was, or older than the last sync");
    possible_ = {*match};
  }

  void require_clean() {
    const std::string complaints = complaints_in(store.check());
    require(complaints.empty(), complaints);
  }

  void require(bool condition, const std::string& complaint) const {
    if (!condition) {
      throw broken_promise{"after " + last_operation + ": " + complaint};
    }
  }

  std::mt19937_64 random;
  test_store store;
  std::function<bool(int)> expects_failure = [](int /*code*/) { return false; };
  std::string last_operation;
  std::uint64_t failures_reported = 0;

 private:
  std::vector<model> possible_{model{}};
};

void for_seeds(std::uint64_t count, const std::function<void(trial&)>& body) {
  const std::uint64_t first = setting("PLEAT_SEED", 1);
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    trial run{seed};
    try {
      body(run);
    } catch (const std::exception& failure) {
      FAIL() << "PLEAT_SEED=" << seed << ": " << failure.what();
    }
  }
}

TEST(model, a_volume_agrees_with_it_through_settling_and_reopening) {
  for_seeds(setting("PLEAT_RUNS", 6), [](trial& run) {
    run.store.options.cache_bytes = run.random() % 2 == 0 ? 0 : 1 << 20;
    for (int step = 1; step <= 250; ++step) {
      run.step();
      if (step % 10 == 0) {
        run.require_current();
      }
    }
    run.store.close();
    run.require_clean();
    run.store.disk->remove(fs::index_name);
    run.require_current();
  });
}

constexpr std::uint64_t cuts_per_seed = 10;

/// Counts the cuts by what they interrupted.
using cut_counts = std::map<std::string, std::uint64_t>;

void cut_power_repeatedly(trial& run, cut_counts& counts) {
  simulated_disk& disk = *run.store.disk;
  run.expects_failure = [&](int /*code*/) { return disk.has_stopped(); };
  const auto restart = [&] {
    run.store.abandon();
    // Sometimes only the process dies, and what it left unsynced meets the next cut.
    if (run.random() % 4 == 0) {
      disk.resume();
      return std::uint64_t{0};
    }
    disk.resume_after_power_cut(run.random);
    return std::uint64_t{1};
  };
  for (std::uint64_t cuts = 0; cuts < cuts_per_seed;) {
    disk.stop_after(1 + run.random() % (run.random() % 3 == 0 ? 20 : 250));
    while (run.step() && !disk.has_stopped()) {
    }
    std::uint64_t made = restart();
    counts[run.last_operation.substr(0, run.last_operation.find(' '))] += made;
    cuts += made;

    while (run.random() % 3 == 0) {
      if (run.random() % 2 == 0) {
        disk.remove(fs::index_name);  // So that there is much to recover.
      }
      disk.stop_after(1 + run.random() % 60);
      error_of([&] { run.store.reopen().settle(); });
      made = restart();
      counts["recovery"] += made;
      cuts += made;
    }
    run.require_recovered();
    run.require_clean();
  }
}

TEST(power_cut, leaves_a_clean_store_with_all_that_was_synced) {
  cut_counts counts;
  for_seeds(setting("PLEAT_POWER_CUTS", 300) / cuts_per_seed,
            [&](trial& run) { cut_power_repeatedly(run, counts); });
  for (const auto& [interrupted, count] : counts) {
    std::cout << count << " cuts in " << interrupted << '\n';
  }
  for (const char* phase : {"write", "sync", "settle", "compact", "reopen", "recovery"}) {
    EXPECT_GT(counts[phase], 0U) << phase;
  }
}

TEST(power_cut, test_fails_when_any_kind_of_sync_is_left_out) {
  for (const char* ending : {".log", ".data", "/", "index.db", "index.db-wal", "index.new"}) {
    bool was_caught = false;
    for (std::uint64_t seed = 1; seed <= 20 && !was_caught; ++seed) {
      trial run{seed};
      run.store.disk->ignore_syncs_of(ending);
      cut_counts counts;
      try {
        cut_power_repeatedly(run, counts);
      } catch (const broken_promise& failure) {
        std::cout << "without syncs of " << ending << ": " << failure.what() << '\n';
        // Until the first cut, a missing sync cannot show. A failure before it has another cause.
        was_caught = !counts.empty();
      }
    }
    EXPECT_TRUE(was_caught) << ending;
  }
}

TEST(io_error, at_any_point_is_reported_and_loses_nothing_that_was_synced) {
  for_seeds(setting("PLEAT_RUNS", 6), [](trial& run) {
    for (int fault = 0; fault < 12; ++fault) {
      std::uint64_t calls_left = 1 + run.random() % 300;
      bool has_struck = false;
      bool struck_a_read = false;
      const auto reports = [&] { return run.failures_reported + run.store.log_lines().size(); };
      std::uint64_t reports_before = 0;
      run.store.disk->set_fault([&](simulated_disk::operation what, const std::string& /*name*/) {
        if (calls_left == 1) {
          has_struck = true;
          struck_a_read = what == simulated_disk::operation::read;
          reports_before = reports();
        }
        return calls_left-- == 1 ? EIO : 0;
      });
      run.expects_failure = [&](int code) { return has_struck && (code == EIO || code == EROFS); };
      // Some faults are survived, and then what follows must be right.
      for (int steps_after = 0; steps_after < 10 && run.step();) {
        steps_after += has_struck ? 1 : 0;
      }
      // A header that cannot be read is done without. Then nothing may be the worse for it.
      if (reports() == reports_before) {
        run.require(struck_a_read, "a failed change to the disk was neither returned nor logged");
        run.require_current();
      }
      run.store.abandon();
      run.store.disk->set_fault(nullptr);
      run.store.disk->resume_after_power_cut(run.random);
      run.require_recovered();
      run.require_clean();
    }
  });
}

TEST(full_disk, at_any_point_refuses_whole_operations_and_loses_nothing) {
  for_seeds(setting("PLEAT_RUNS", 6), [](trial& run) {
    simulated_disk& disk = *run.store.disk;
    run.expects_failure = [&](int code) { return code == ENOSPC; };
    run.store.open();
    for (int step = 0; step < 200; ++step) {
      // Another program takes all the free space, or most of it, or gives it back.
      if (run.random() % 8 == 0) {
        const std::uint64_t left = std::array{0U, 3000U, 400'000U, 1U << 30}.at(run.random() % 4);
        disk.set_capacity(disk.used_bytes() + left);
      }
      if (run.step()) {
        continue;
      }
      if (run.last_operation == "reopen") {
        run.require_recovered();
      } else {
        run.undo_last();
        run.require_current();
      }
    }
    disk.set_capacity(1 << 30);
    run.store.reopen();
    run.require_current();
    run.require_clean();
  });
}

}  // namespace
}  // namespace pleat::testing
