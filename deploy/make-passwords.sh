#!/bin/sh
# Writes a random password for each database account into a folder, and keeps those that are there.
# Usage: make-passwords.sh FOLDER
set -eu
cd "$1"

# The servers and the gateway read them as different users. Only their containers mount the folder.
umask 022
for account in postgres mysql mysql-root; do
    if [ ! -s "$account" ]; then
        # Hex needs no escaping in a URL. The rename keeps an interrupted run from leaving half a password.
        od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >"$account.new"
        mv "$account.new" "$account"
    fi
done
