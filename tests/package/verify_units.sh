#!/usr/bin/env bash
# Usage: verify_units.sh BUILD
# systemd has nothing to say against the installed units. It needs systemd, so .ci/run runs it.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

export XDG_RUNTIME_DIR=$work
instance='pleat@srv-old\x20logs.service'
for manager in system user; do
  # systemd would look for the command only in /usr.
  sed -E "s|^(Exec\w+=-?)pleat |\1$prefix/bin/pleat |" \
    "$prefix/lib/systemd/$manager/pleat@.service" >pleat@.service
  # It only warns of a misspelt setting, so any output is a failure.
  said=$(systemd-analyze "--$manager" --man=no verify "$PWD/$instance" 2>&1 || echo "status $?")
  [[ ! $said ]] || fail "the $manager unit: $said"
done
finish
