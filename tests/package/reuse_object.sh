#!/usr/bin/env bash
# usage: reuse_object.sh BUILD COMPILER ARGUMENT...
# A compiler launcher that takes Steklov's object files from BUILD, and compiles all else.
set -euo pipefail
build=$1
shift

previous='' output=''
for word; do
  [[ $previous == -o ]] && output=$word
  previous=$word
done
output=$(realpath -m "$output")
if [[ $output == */steklov-build/* ]]; then
  exec cp "$build/${output##*/steklov-build/}" "$output"
fi
exec "$@"
