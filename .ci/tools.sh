# Finds the toolchains and programs that the other scripts need, and installs those that are missing.
# Toolchains come from conda-forge, since rustup may be absent or offline. They go to $SKUA_CI_CACHE,
# and leave the machine's own toolchain alone. Programs come from Debian.
# shellcheck shell=bash

cache=${SKUA_CI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/skua-ci}
target_dir=${CARGO_TARGET_DIR:-$PWD/target}
host=$(rustc -vV | sed -n 's/^host: //p')
lowest_rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml).0

# The first Rust for which conda-forge has the standard libraries of all these targets.
cross_rust=1.90.0
cross_targets=(aarch64-unknown-linux-gnu aarch64-apple-darwin x86_64-apple-darwin x86_64-pc-windows-msvc wasm32-unknown-unknown)

fail() {
    echo "$0: $*" >&2
    exit 1
}

# Prints skua's features, one on each line.
features() {
    sed -n '/^\[features\]/,/^\[/s/^\([a-z0-9_-]*\) = .*/\1/p' Cargo.toml | grep . || fail "Cargo.toml lists no feature"
}

# Changes to a copy of the tracked files, which is removed at the end. Builds still go to the usual place.
enter_copy() {
    copy=$(mktemp -d)
    trap 'rm -rf "$copy"' EXIT
    git ls-files -z | xargs -0 cp --parents -t "$copy"
    cd "$copy" || exit
    export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$target_dir}
}

# compile OUTPUT COMPILER [ARGUMENT...]
# Another script may be using the output, so it is replaced in one step.
compile() {
    local staging=${1%/*}/new-$$
    mkdir -p "$staging"
    "${@:2}" -o "$staging/${1##*/}"
    mv "$staging/${1##*/}" "$1"
    rmdir "$staging"
}

# Runs a command while no other script installs anything.
alone() {
    mkdir -p "$cache"
    (flock 9 && "$@" 9>&-) 9>"$cache/lock"
}

# install_rust VERSION [PACKAGE...]
install_rust() {
    local prefix=$cache/rust-$1 packages=(rust "rust-std-$host" "${@:2}")
    [ ! -e "$prefix/complete" ] || return 0
    command -v micromamba >/dev/null || fail "installing Rust $1 with ${packages[*]:1} needs micromamba"
    rm -rf "$prefix"
    # The dependencies are a C compiler, which the machine has already.
    micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge --no-deps \
        "${packages[@]/%/=$1}" && "$prefix/bin/rustc" --version && touch "$prefix/complete"
}

install_cross_rust() {
    install_rust "$cross_rust" rust-src "${cross_targets[@]/#/rust-std-}"
}

# Puts the toolchain in this directory first on the path. What it builds is kept apart.
use_toolchain() {
    export PATH=$1/bin:$PATH CARGO_TARGET_DIR=$target_dir/${1##*/}
    unset RUSTC RUSTDOC
}

use_cross_rust() {
    alone install_cross_rust || fail "could not install Rust $cross_rust"
    use_toolchain "$cache/rust-$cross_rust"
}

use_lowest_rust() {
    local rustc
    if rustc=$(RUSTUP_AUTO_INSTALL=0 rustup which --toolchain "$lowest_rust" rustc 2>/dev/null); then
        use_toolchain "${rustc%/bin/rustc}"
    else
        alone install_rust "$lowest_rust" || fail "could not install Rust $lowest_rust"
        use_toolchain "$cache/rust-$lowest_rust"
    fi
    [[ $(rustc --version) == "rustc $lowest_rust "* ]] || fail "rustc is not $lowest_rust"
}

has_target() {
    compgen -G "$(rustc --print target-libdir --target "$1")/libstd-*.rlib" >/dev/null
}

std_source() {
    echo "$(rustc --print sysroot)/lib/rustlib/src/rust/library"
}

# Makes cargo build the standard library from its source.
rebuild_std() {
    [ -d "$(std_source)" ] || use_cross_rust
    export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,panic_unwind
}

# Makes cargo build for this target: with the present toolchain if that can, or else with another.
use_target() {
    export CARGO_BUILD_TARGET=$1
    has_target "$1" || use_cross_rust
    has_target "$1" || rebuild_std
}

apt_install() {
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
    [ "$(id -u)" -eq 0 ] || apt=(sudo "${apt[@]}")
    "${apt[@]}" update && "${apt[@]}" install --yes --no-install-recommends -o Dpkg::Options::=--force-unsafe-io "$@" >/dev/null
}

# need PROGRAM_OR_FILE PACKAGE...
need() {
    has_or_installs() { [ -e "$1" ] || command -v "$1" >/dev/null || apt_install "${@:2}"; }
    alone has_or_installs "$@" || fail "$1 is missing, and Debian's ${*:2} could not be installed"
}

# Installs the linker for a system of `.ci/system`, and what runs its programs.
need_system() {
    case $1 in
    aarch64)
        need aarch64-linux-gnu-gcc gcc-aarch64-linux-gnu
        need /usr/aarch64-linux-gnu/lib/crt1.o libc6-dev-arm64-cross
        need qemu-aarch64 qemu-user
        ;;
    i686)
        need i686-linux-gnu-gcc gcc-i686-linux-gnu
        need /usr/i686-linux-gnu/lib/crt1.o libc6-dev-i386-cross
        ;;
    windows)
        need x86_64-w64-mingw32-gcc gcc-mingw-w64-x86-64-win32
        need wine wine wine64
        ;;
    wasm) need node nodejs ;;
    *) fail "the system must be aarch64, i686, windows or wasm, but is \"$1\"" ;;
    esac
}
