# Sourced by the scripts. `set_up run` or `set_up test` installs what is missing and builds the
# checkout. All that it prints goes to standard error, which leaves --json output clean.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
venv=$root/.venv
python=$venv/bin/python
build=$root/build-checkout # build/ is left to the usual cmake and make

RUN_PACKAGES=(g++ cmake ninja-build pkg-config ccache libhwy-dev pybind11-dev
    python3-dev python3-venv python3-scipy python3-matplotlib python3-h5py python3-tqdm python3-zmq)
TEST_PACKAGES=(git libsoapysdr-dev xvfb xauth iproute2 iputils-ping)
# Companion needs the last three, but Debian's gnuradio does not depend on them.
GNURADIO_PACKAGES=(gnuradio gir1.2-gtk-3.0 librsvg2-common fonts-dejavu-core)

# Paths are hashed relative to the build folder, so that every copy of the sources shares a cache.
export CCACHE_BASEDIR=$root CCACHE_NOHASHDIR=1
export CCACHE_SLOPPINESS=pch_defines,time_macros # else it caches nothing that uses precompiled headers

say() { echo "gr-rcsm: $*" >&2; }

fail() {
    say "error: $*"
    exit 1
}

CONDA_ROUTE="Take GNU Radio and the build tools from conda-forge instead (Miniforge gives you conda):
    conda env create -f $root/environment.yml
    conda activate gr-rcsm
and run this again. docs/install.md has the details."

# Debian 12 and Ubuntu 24.04 are the first releases whose Highway and pybind11 will do.
require_recent_system() {
    command -v apt-cache >/dev/null || return 0
    local highway name
    highway=$(LC_ALL=C apt-cache policy libhwy-dev 2>/dev/null | awk '/Candidate: [0-9]/ { print $2 }')
    name=$(sed -n 's/^PRETTY_NAME="\(.*\)"/\1/p' /etc/os-release 2>/dev/null || true)
    if [[ $highway ]]; then
        dpkg --compare-versions "$highway" ge 1.0.3 && return
    elif [[ ! $name =~ ^(Ubuntu\ (1[0-9]|2[0-2])\.|Debian\ GNU/Linux\ (9|10|11)\ ) ]]; then
        return 0 # apt has no lists yet
    fi
    fail "${name:-this system} is too old: gr-rcsm needs Highway 1.0.3, and apt has ${highway:-none}.
$CONDA_ROUTE"
}

install_from_apt() {
    if ! command -v dpkg-query >/dev/null; then
        [[ -d $venv ]] || say "there is no apt here, so install the equivalents of: $*
$CONDA_ROUTE"
        return
    fi
    local installed package missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package in "$@"; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null ||
            fail "packages are missing. As root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q
        -o DPkg::Lock::Timeout=300)
    "${apt[@]}" update || say "apt-get update failed; going on with the lists that are here"
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" ||
        fail "apt-get could not install them. gr-rcsm needs Debian 12, Ubuntu 24.04 or later.
$CONDA_ROUTE"
}

install_system_packages() {
    local packages=()
    if [[ ! -d ${CONDA_PREFIX:-/nonexistent}/include/hwy ]]; then # else environment.yml gave them
        require_recent_system
        packages=("${RUN_PACKAGES[@]}")
    fi
    [[ $1 == run ]] || packages+=("${TEST_PACKAGES[@]}")
    # A GNU Radio from elsewhere, such as conda or its sources, is used as it is.
    if ! command -v grcc >/dev/null || [[ $(command -v grcc) -ef /usr/bin/grcc ]]; then
        packages+=("${GNURADIO_PACKAGES[@]}")
    fi
    ((${#packages[@]} == 0)) || install_from_apt "${packages[@]}"
}

make_environment() {
    local base
    if "$python" -c 'import importlib.util as u, pip; assert u.find_spec("gnuradio.gr")' \
        2>/dev/null; then
        return
    fi
    [[ ! -e $python ]] || fail "$venv has no GNU Radio or no pip. Delete it, and run this again."
    base=$(VIRTUAL_ENV='' sh "$root/scripts/gnuradio-python") || exit 1
    say "making the virtual environment $venv on $base"
    "$base" -m venv --system-site-packages "$venv"
}

# What the installed Python packages depend on.
environment_state() {
    echo "$root $(realpath -m "$python") $(cksum <"$root/pyproject.toml")"
}

install_python_packages() {
    local packages numpy
    [[ $(cat "$venv/gr-rcsm-$1.stamp" 2>/dev/null) != "$(environment_state)" ]] || return 0
    make_environment
    mapfile -t packages < <("$python" "$root/scripts/lib/requirements.py" "$1")
    # GNU Radio works only with the NumPy that it was built against.
    numpy=$("$python" -c 'import numpy; print(numpy.__version__)')
    say "installing with pip into $venv, keeping NumPy $numpy: ${packages[*]}"
    "$python" -m pip install --quiet --disable-pip-version-check "numpy==$numpy" "${packages[@]}" ||
        fail "pip could not install them"
    environment_state | tee "$venv/gr-rcsm-run.stamp" >"$venv/gr-rcsm-$1.stamp"
}

# A compiler takes up to a gigabyte, which a small board does not have for every core.
build_jobs() {
    awk -v cores="$(nproc)" '/^MemAvailable/ {
        jobs = int($2 / 1e6); print (jobs < 1 ? 1 : (jobs < cores ? jobs : cores)) }' /proc/meminfo
}

# build_in FOLDER OPTION=VALUE...: configures if the options have changed, and builds.
build_in() {
    local folder=$1 cache=$1/CMakeCache.txt option stale=
    shift
    if ! grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$cache"; then
        rm -rf "$cache" "$folder/CMakeFiles" "$folder/site" # the checkout has moved
    fi
    for option in "$@"; do
        grep -qsx "${option/=/:[A-Z]*=}" "$cache" || stale=yes
    done
    if [[ $stale || ! -f $folder/build.ninja ]]; then
        say "building in $folder"
        cmake -S "$root" -B "$folder" -G Ninja --log-level=WARNING -DPython_EXECUTABLE="$python" \
            -DCMAKE_CXX_COMPILER_LAUNCHER="$(command -v ccache)" "${@/#/-D}" ||
            fail "CMake could not configure the build"
    fi
    cmake --build "$folder" -j "$(build_jobs)" |
        { grep --line-buffered -vE 'Re-checking globbed|^ninja: no work to do' || true; }
}

# The one instruction set that this processor will use, or "all" if that is not certain.
own_instruction_set() {
    local flags
    flags=$(grep -m1 '^flags' /proc/cpuinfo || true)
    has() { for flag; do [[ " $flags " == *" $flag "* ]] || return 1; done; }
    if has avx512f avx512vl avx512dq avx512bw; then
        echo AVX3
    elif has avx2 fma bmi2 f16c aes pclmulqdq; then
        echo AVX2
    else
        echo all
    fi
}

# Both scripts share one build. The tests need every instruction set, and running keeps them once
# they are built. A newer compiler's warning must not keep anyone from running.
build_checkout() {
    local cache=$build/CMakeCache.txt sets=RCSM_INSTRUCTION_SET=all
    if [[ $1 == test ]]; then
        build_in "$build" RCSM_WERROR=ON $sets
    elif ! grep -qsx "${sets/=/:STRING=}" "$cache"; then
        build_in "$build" RCSM_WERROR=OFF "RCSM_INSTRUCTION_SET=$(own_instruction_set)"
    elif grep -qsxF RCSM_WERROR:BOOL=OFF "$cache" || ! build_in "$build" RCSM_WERROR=ON $sets; then
        build_in "$build" RCSM_WERROR=OFF $sets
    fi
}

# build_portable_wheel SOURCES FOLDER: auditwheel copies in the libraries that the kernels link.
build_portable_wheel() {
    local plain status=0
    plain=$(mktemp -d)
    "$python" -m build --outdir "$plain" "$1" && # by way of the sdist
        PATH=$venv/bin:$PATH "$python" -m auditwheel repair --wheel-dir "$2" "$plain"/*.whl ||
        status=1
    rm -r "$plain"
    return $status
}

link_into_environment() {
    local packages
    for packages in "$venv"/lib/python3*/site-packages; do
        echo "$build/site" >"$packages/gr_rcsm_checkout.pth"
    done
    [[ $venv/bin/rcsm -ef $build/bin/rcsm ]] || ln -sf "$build/bin/rcsm" "$venv/bin/rcsm"
}

set_up() {
    {
        flock 9 # two scripts started together must not build at once
        install_system_packages "$1"
        install_python_packages "$1"
        build_checkout "$1"
        link_into_environment
    } >&2 9<"${BASH_SOURCE[0]}"
    export PATH=$venv/bin:$PATH
}
