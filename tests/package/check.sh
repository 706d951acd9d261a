#!/usr/bin/env bash
# usage: check.sh install|cpack|deb|pip|fetch_content|unfit_deal_ii BUILD
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
source=$(cd "$here/../.." && pwd)
build=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

cached() { sed -n "s/^$1:[A-Z]*=//p" "$build/CMakeCache.txt"; }
cmake=$(cached CMAKE_COMMAND)
toolchain=(-G "$(cached CMAKE_GENERATOR)" "-DCMAKE_CXX_COMPILER=$(cached CMAKE_CXX_COMPILER)")

# Builds and runs the user's project, which has no build type unless ours is Debug.
use() {
  local type=()
  [[ $(cached CMAKE_BUILD_TYPE) != Debug ]] || type=(-DCMAKE_BUILD_TYPE=Debug)
  "$cmake" -S "$here/user" -B user "${toolchain[@]}" "${type[@]}" \
    -DCMAKE_EXPORT_COMPILE_COMMANDS=ON "$@"
  ! grep -e -Werror user/compile_commands.json || fail "-Werror reaches the user"
  "$cmake" --build user
  user/user
}

check_prefix() {
  diff <(cd "$source/include" && ls steklov/*.h) <(cd "$1/include" && ls -d steklov/*) ||
    fail "the installed headers are not the public ones"
  ! grep -E 'include <steklov/.*/' "$1"/include/steklov/*.h ||
    fail "a public header includes an internal one"
  ! grep -rF -e "$source/" -e "$build/" --include='*.cmake' "$1" ||
    fail "the package refers to the checkout"
  local page link fence='```' # A lambda in a block of code looks like a link.
  while read -r page; do
    while read -r link; do
      [[ -e ${page%/*}/$link ]] || fail "$page has a dead link to $link"
    done < <(sed "/^$fence/,/^$fence/d" "$page" | grep -oP '\]\((?!\w+:)\K[^)# ]+(?=[)#])')
  done < <(find "$1/share/doc/steklov" -name '*.md')
  "$1/bin/steklov" --version
}

check_install() {
  "$cmake" --install "$build" --prefix "$work/prefix" >/dev/null
  mv prefix "moved prefix"
  check_prefix "moved prefix"
  use "-DCMAKE_PREFIX_PATH=$work/moved prefix"
}

check_cpack() {
  "$(cached CMAKE_CPACK_COMMAND)" --config "$build/CPackConfig.cmake" -G TGZ -B "$work"
  mkdir prefix
  tar -xzf steklov-*.tar.gz -C prefix --strip-components 1
  check_prefix prefix
  "$cmake" -S "$here/user" -B user "${toolchain[@]}" "-DCMAKE_PREFIX_PATH=$work/prefix"
}

# Into a root of its own, with a copy of dpkg's database, so that the dependencies are checked.
check_deb() {
  "$(cached CMAKE_CPACK_COMMAND)" --config "$build/CPackConfig.cmake" -G DEB -B "$work"
  local name depends
  depends=$(dpkg-deb --field steklov_*.deb Depends)
  for name in libdeal.ii-dev libmetis libmumps libmuparser; do
    [[ $depends == *$name* ]] || fail "$name is not among the dependencies: $depends"
  done
  mkdir -p root tools database/{info,updates}
  ln -s /bin/true tools/ldconfig # The host's cache of libraries must stay as it is.
  cp /var/lib/dpkg/status database
  cp /var/lib/dpkg/info/format database/info
  PATH=$work/tools:$PATH:/usr/sbin:/sbin dpkg --admindir "$work/database" --instdir "$work/root" \
    --log dpkg.log --no-triggers --force-not-root --force-script-chrootless \
    --path-include '*' --install steklov_*.deb 2>log || fail "$(tail log)"
  check_prefix root/usr
  ldd root/usr/bin/steklov | grep -F "$work/root/usr/" || fail "it loads another libsteklov"
  root/usr/bin/steklov root/usr/share/doc/steklov/examples/coaxial.prm --json |
    python3 -c 'import json, sys; assert json.load(sys.stdin)["error"] < 1e-10'
}

# With a library of its own, and then on an installed one. It reuses the build's object files.
check_pip() {
  local python name launcher="$here/reuse_object.sh;$build;/wheel-build/"
  python=$(cached Python_EXECUTABLE)
  "$cmake" --install "$build" --prefix "$work/prefix" >/dev/null
  for name in alone prefix; do
    rm -rf wheel-build
    CMAKE_PREFIX_PATH=$work/$name CMAKE_CXX_COMPILER_LAUNCHER=$launcher \
      CMAKE_CUDA_COMPILER_LAUNCHER=$launcher "$python" -m pip install --quiet --no-deps \
      --no-build-isolation "--config-settings=build-dir=$work/wheel-build" \
      --target "site-$name" "$source"
    PYTHONPATH=site-$name "$python" -c "
import steklov
assert '/site-$name/' in steklov.__file__
result = steklov.run('$source/examples/coaxial.prm')
assert result['error'] < 1e-10"
    [[ -f site-$name/steklov/py.typed && -f site-$name/steklov/_core.pyi ]] || fail "no types"
  done
  ldd site-alone/steklov/_core*.so | grep -F "$work/site-alone/" || fail "it has no library"
  ldd site-prefix/steklov/_core*.so | grep -F "$work/prefix/" || fail "it ignores the installed one"
}

check_fetch_content() {
  # A repository of the files as they are now, committed or not.
  mkdir repository
  cp -r "$source"/{CMakeLists.txt,include,source,cuda} repository
  unset GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE
  git -C repository init -q -b main
  git -C repository add .
  git -C repository -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false \
    commit -q -m Snapshot

  local name options=(-DSTEKLOV_PRECOMPILE=OFF "-DDEAL_II_DIR=$(cached deal.II_DIR)")
  for name in STEKLOV_SANITIZE STEKLOV_WITH_CUDA MUMPS_DIR METIS_DIR; do
    [[ -z $(cached $name) ]] || options+=("-D$name=$(cached $name)")
  done
  local launcher="$here/reuse_object.sh;$build;/steklov-build/"
  use "-DREPOSITORY=file://$work/repository" "${options[@]}" \
    "-DCMAKE_CXX_COMPILER_LAUNCHER=$launcher" "-DCMAKE_CUDA_COMPILER_LAUNCHER=$launcher"
  ! grep '^CMAKE_BUILD_TYPE:STRING=Release' user/CMakeCache.txt ||
    fail "Steklov changed the user's build type"
}

# Configuring against a deal.II that has these features on must fail with these words, and no
# other complaint.
refuses() {
  local feature words
  rm -rf unfit
  mkdir unfit
  echo 'set(PACKAGE_VERSION 9.6.0)
        set(PACKAGE_VERSION_COMPATIBLE TRUE)' >unfit/deal.IIConfigVersion.cmake
  for feature in $1; do echo "set(DEAL_II_$feature ON)"; done >unfit/deal.IIConfig.cmake
  ! "$cmake" -S "$source" -B refused "${toolchain[@]}" "-DDEAL_II_DIR=$work/unfit" >log 2>&1 ||
    fail "a deal.II with only $1 was accepted"
  cat log
  shift
  for words; do grep -qF "$words" log || fail "the message lacks: $words"; done
  [[ $(grep -c '^ *- it' log) == "$#" ]] || fail "the message names other faults too"
}

check_unfit_deal_ii() {
  refuses WITH_LAPACK 'lacks MPI' 'lacks P4EST' 'lacks PETSC' 'lacks MUPARSER'
  local all='WITH_MPI WITH_P4EST WITH_PETSC WITH_MUPARSER'
  refuses "$all" 'PETSc lacks MUMPS'
  refuses "$all PETSC_WITH_MUMPS PETSC_WITH_COMPLEX" 'PETSc is complex'
}

"check_$1"
