# shellcheck shell=bash
# Installs missing Debian or Ubuntu packages. Source this file.

package_lists=$(cd "$(dirname "${BASH_SOURCE[0]}")/../packages" && pwd)

SKIPPED=77

# cannot_run REASON: ends a check that this machine has no means to run. That is not a pass.
cannot_run() {
    echo "skipped: $1" >&2
    echo "$1" >>"${SKIP_REASONS:-/dev/null}" # For the summary of scripts/test.
    exit $SKIPPED
}

# is_installed PACKAGE
is_installed() {
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) == installed* ]]
}

# apt_get ARGUMENT...: apt-get as root, asking no questions.
apt_get() {
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get --quiet --yes -o DPkg::Lock::Timeout=300 -o Acquire::Retries=3 "$@" </dev/null
}

# is_available PACKAGE
is_available() {
    [[ $(LC_ALL=C apt-cache policy "$1" 2>/dev/null) =~ Candidate:\ [0-9] ]]
}

# install_packages PACKAGE...: installs those that are missing. "a|b" is whichever the
# distribution has. Returns 2, and says why, if it cannot.
install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "note: this is not Debian or Ubuntu; make sure that you have the likes of: $*" >&2
        return 0
    fi

    local entry package choices missing=() chosen=()
    for entry in "$@"; do
        IFS='|' read -ra choices <<<"$entry"
        for package in "${choices[@]}"; do
            is_installed "$package" && continue 2
        done
        missing+=("$entry")
    done
    ((${#missing[@]} > 0)) || return 0

    if ((EUID != 0)) && ! command -v sudo >/dev/null; then
        echo "error: there is no sudo here; as root, install: ${missing[*]}" >&2
        return 2
    fi
    echo "Installing ${missing[*]}" >&2
    apt_get update >&2 || echo "warning: apt-get update failed; trying the lists at hand" >&2
    for entry in "${missing[@]}"; do
        IFS='|' read -ra choices <<<"$entry"
        for package in "${choices[@]}"; do
            is_available "$package" && break
        done
        chosen+=("$package")
    done
    if ! apt_get install --no-install-recommends "${chosen[@]}" >&2; then
        echo "error: could not install ${chosen[*]}" >&2
        return 2
    fi
}

# install_package_lists [NAME...]: installs what scripts/packages/NAME.txt lists, or all lists.
install_package_lists() {
    local name files=() packages
    for name in "$@"; do
        files+=("$package_lists/$name.txt")
    done
    (($# > 0)) || files=("$package_lists"/*.txt)
    packages=$(awk '{ sub(/#.*/, ""); if (NF) print $1 }' "${files[@]}") || return 2
    mapfile -t packages < <(sort -u <<<"$packages")
    install_packages "${packages[@]}"
}

# install_conda_packages FOLDER PACKAGE...: from conda-forge, for what no distribution still has.
install_conda_packages() {
    local folder=$1
    shift
    [[ $(cat "$folder/installed" 2>/dev/null) != "$*" ]] || return 0
    [[ $(uname -m) == x86_64 ]] || cannot_run "this toolchain is for x86-64"
    command -v micromamba >/dev/null || cannot_run "micromamba is needed, to install $*"
    echo "Installing $* in $folder" >&2
    rm -rf "$folder"
    micromamba create --quiet --yes --root-prefix "$(dirname "$folder")/micromamba" \
        --prefix "$folder" --override-channels --channel conda-forge "$@" >&2 ||
        cannot_run "micromamba could not install $*"
    echo "$*" >"$folder/installed"
}

# install_node_packages: the linters and the browser driver of package.json, in the current folder.
install_node_packages() {
    [[ node_modules/.package-lock.json -nt package-lock.json ]] && return 0
    command -v npm >/dev/null || install_packages npm || return 2
    npm ci --no-audit --no-fund >&2 || return 2
}
