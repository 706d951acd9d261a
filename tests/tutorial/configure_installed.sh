#!/usr/bin/env bash
# usage: configure_installed.sh CMAKE BUILD DOCDIR [CMAKE OPTION...]
# Installs the package, and configures each installed step alone against it.
set -euo pipefail
cmake=$1 build=$2 docdir=$3
shift 3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$cmake" --install "$build" --prefix "$work/prefix" >/dev/null
for n in {1..15}; do
  "$cmake" -S "$work/prefix/$docdir/examples/step-$n" -B "$work/step-$n" \
    "-DCMAKE_PREFIX_PATH=$work/prefix" -DCMAKE_EXPORT_COMPILE_COMMANDS=ON "$@"
  grep -qF "$work/prefix/include" "$work/step-$n/compile_commands.json"
  # The build tree has the internal headers too, so it would not notice a step that needs one.
  grep -oP '(?<=#include <)steklov/[^>]*' "$work/prefix/$docdir/examples/step-$n/step-$n.cc" |
    (cd "$work/prefix/include" && xargs ls)
done
test -f "$work/step-7/plate.msh"
