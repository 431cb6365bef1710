#!/usr/bin/env bash
# Installs the clients of debian.check.ts, unless they are there.
set -euo pipefail

packages=(ruby-activerecord ruby-pg python3-django python3-psycopg2 libpostgresql-jdbc-java)
command -v javac >/dev/null || packages+=(default-jdk-headless)

if ! command -v apt-get >/dev/null; then
  echo "These tests need Debian or Ubuntu, for the packages ${packages[*]}." >&2
  exit 1
fi
installed=$(dpkg-query --show --showformat '${db:Status-Status}\n' "${packages[@]}" 2>/dev/null | grep -cx installed || true)
[ "$installed" = "${#packages[@]}" ] && exit

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -qq --no-install-recommends "${packages[@]}"
