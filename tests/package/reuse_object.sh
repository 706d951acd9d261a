#!/usr/bin/env bash
# usage: reuse_object.sh BUILD FOLDER COMPILER ARGUMENT...
# A compiler launcher that takes the object files below FOLDER from BUILD, and compiles all else.
set -euo pipefail
build=$1 folder=$2
shift 2

previous='' output=''
for word; do
  [[ $previous == -o ]] && output=$word
  previous=$word
done
output=$(realpath -m "$output")
case $output in
*/cmTC_*) exec "$@" ;;                    # CMake's own trials.
*"$folder"*.gch) exec touch "$output" ;; # It is large, and nothing will read it.
*"$folder"*) exec cp "$build/${output##*"$folder"}" "$output" ;;
*) exec "$@" ;;
esac
