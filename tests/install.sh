#!/bin/sh
# Installs Querygate outside the checkout, from `cargo package`'s output and from the last commit by a Git URL, and
# shows for each that `querygate init && querygate` serves.
#
# The builds are unoptimised and share the checkout's target folder, or CARGO_TARGET_DIR, so they reuse its dependencies.
set -eu
cd "$(dirname "$0")/.."
checkout=$PWD
target=${CARGO_TARGET_DIR:-$checkout/target}
scratch=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$scratch"' EXIT
trap 'exit 1' INT TERM
unset QUERYGATE_CONFIG
# Each run builds from new paths, so an incremental cache would never be used again.
export CARGO_INCREMENTAL=0

# Usage: install_from NAME CARGO_INSTALL_ARGUMENTS…
install_from() {
    root=$scratch/$1
    shift
    cargo install --debug --locked --quiet --target-dir "$target" --root "$root" "$@"
}

# Usage: assert_serves NAME
assert_serves() {
    mkdir "$scratch/$1/project"
    cd "$scratch/$1/project"
    ../bin/querygate init
    : >../output
    ../bin/querygate --port 0 >../output 2>&1 &
    server=$!

    attempts=0
    until url=$(grep -m1 '^ *API' ../output | grep -o 'http://[0-9.:]*'); do
        attempts=$((attempts + 1))
        if [ "$attempts" -gt 90 ] || ! kill -0 "$server"; then
            cat ../output >&2
            exit 1
        fi
        sleep 1
    done
    curl --fail --silent --show-error --noproxy '*' "$url/query/app/notes/list" | grep -q 'Install Querygate'

    kill "$server"
    wait "$server" || true
    server=
    cd "$scratch"
    echo "ok: installed from $1, querygate init && querygate serves"
}

cargo package --locked --quiet --no-verify --allow-dirty --target-dir "$scratch/packaging"
tar -xzf "$scratch"/packaging/package/querygate-*.crate -C "$scratch"
# A clone, because Cargo cannot fetch from a linked worktree or a detached head.
git clone --quiet --bare "$checkout" "$scratch/repository.git"
commit=$(git rev-parse HEAD)
git -C "$scratch/repository.git" branch --force install-test "$commit"

cd "$scratch"
install_from package --path "$scratch"/querygate-*/
assert_serves package
install_from git --git "file://$scratch/repository.git" --branch install-test querygate
assert_serves git
