# shellcheck shell=bash
# Installs the build that is the script's first argument into $prefix, moves to an empty directory,
# and reads what the installed pleat says of itself.
set -euo pipefail
export LC_ALL=C
build=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
prefix=$work/prefix
cmake --install "$build" --prefix "$prefix" >/dev/null
PATH=$prefix/bin:$PATH
mkdir "$work/here"
cd "$work/here"

failures=0
fail() {
  echo "FAILED: $*" >&2
  failures=$((failures + 1))
}
finish() { exit $((failures > 0)); }

# Each of these prints one word on a line, and fails if it finds none.
words() { grep -oE '[a-z0-9_]+'; }
commands() { pleat --help | sed -n '/^Subcommands:/,/^$/p' | grep -oP '^  \K\w+(, \w+)*' | words; }
# options [COMMAND]
options() { pleat "$@" --help | grep -oP '^  \K-[-\w]\S*' | grep -oP '(^|,)\K-[-\w]+'; }
mount_options() { pleat mount --help | grep -oP '^  \K[a-z_]+='; }
levels() { pleat mount --help | grep -oP '^  level=\K\S+' | words; }
codecs() { pleat pack --help | grep -oP '^  --codec .*\K\bauto(, \w+)+' | words; }
stages() { pleat compress --help | grep -oP '^Stages: \K.*' | words; }
