#!/usr/bin/env bash
# Usage: manual_test.sh BUILD
# The installed manual renders cleanly, and has the commands and options that --help has.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

for page in man1/pleat.1 man8/mount.fuse.pleat.8; do
  gzip -dc "$prefix/share/man/$page.gz" | groff -man -ww -Tascii -P-cbou >"${page#*/}" 2>warnings
  [[ ! -s warnings ]] || fail "$page: $(cat warnings)"
  grep -qF "$(pleat --version)" "${page#*/}" || fail "$page does not have the version"
done

# The text below a heading or a subheading.
section() { awk -v name="$1" '/^(   )?[^ ]/ { sub(/^ +/, ""); on = $0 == name; next } on' pleat.1; }
# The options that have an entry in those sections.
entries() {
  for name; do section "$name"; done |
    grep -oP '^ {7}\K-[-\w]+( [A-Z]+)?(, -[-\w]+)?' | grep -oP '(^| )\K-[-\w]+' || true
}
# compare COMMAND SECTION...
compare() {
  local known
  known=$(options ${1:+"$1"} | sort -u)
  diff <(echo "$known") <({ entries "${@:2}" && printf '%s\n' -h --help; } | sort -u) ||
    fail "the options of 'pleat $1' (<) and of the manual (>) differ"
}
# mentions SECTION LISTER
mentions() {
  local text all word
  text=$(section "$1") all=$("$2")
  for word in $all; do
    grep -qE "\<$word" <<<"$text" || fail "the manual's section $1 lacks $word"
  done
}

compare "" OPTIONS
all=$(commands)
for command in $all; do
  case $command in
    umount)
      [[ $(section unmount) == *"Also umount"* ]] || fail "the manual lacks umount"
      continue
      ;;
    compress) compare compress compress decompress ;;
    *) compare "$command" "$command" ;;
  esac
  [[ $(section "$command") ]] || fail "no section for $command"
  [[ $(section SYNOPSIS) == *"pleat $command "* ]] || fail "no synopsis for $command"
done
mentions "MOUNT OPTIONS" mount_options
mentions "CODECS AND LEVELS" codecs
mentions "CODECS AND LEVELS" levels
mentions compress stages
finish
