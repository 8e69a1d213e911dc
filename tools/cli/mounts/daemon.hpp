#pragma once

// The life of the process that serves a mount: detaching, signals, resource limits and stopping.

#include <filesystem>
#include <functional>

#include "mounts/mount_options.hpp"
#include "terminal/terminal.hpp"

namespace pleat::fs {
class volume;
}

namespace pleat::tool {

/// Mounts a volume and serves it until it is unmounted or a signal asks for that. `on_mounted` is
/// called once commands can reach it. Closes the volume, and throws if that fails.
///
/// No thread may have been started without `prepare_to_serve`.
void serve_mount(fs::volume& files, const std::filesystem::path& store,
                 const std::filesystem::path& mount_point, const mount_options& options,
                 const std::function<void()>& on_mounted);

/// Holds back the signals that end a mount, and makes the most of the process's resource limits.
void prepare_to_serve();

/// Runs `daemon` in a detached child, and returns once that has called the function it is given.
/// If it throws first, its failure is thrown here; if this process ends first, it gets SIGTERM.
/// Call this before starting any thread.
void run_in_background(const std::function<void(const std::function<void()>& on_ready)>& daemon);

/// Writes one line to syslog.
void log_to_syslog(std::string_view message);

}  // namespace pleat::tool
