#!/usr/bin/env bash
# Sets ParaLES up in .venv, on the first of these stacks that works:
#   system   MPI and PETSc that are already present, as from cluster modules
#   debian   Debian's or Ubuntu's packages, if they are installed or we may install them
#   mpi      an MPI that is already present, without PETSc
#   wheels   MPICH from a wheel: no root, no PETSc
# PARALES_STACK=NAME insists on one, and PYTHON=PATH chooses the interpreter.
set -euo pipefail
cd "$(dirname "$0")/.."

VENV=$PWD/.venv
STAMP=$VENV/parales-stamp
LOG=$PWD/build/setup.log
DEBIAN_PACKAGES=(
    g++ make python3-dev python3-venv
    openmpi-bin python3-mpi4py python3-h5py-mpi python3-petsc4py-real
    libopenblas0-serial                          # PETSc alone would get the slow reference BLAS
    libegl1 libgl1 libgl1-mesa-dri libosmesa6    # pictures without a display
)

say() { printf 'setup: %s\n' "$*"; }
have() { command -v "$1" >/dev/null; }
logged() { "$@" >>"$LOG" 2>&1; }
pip_install() { logged "$VENV/bin/python" -m pip install "$@"; }
# A wheel in pip's cache may have been built against another MPI or PETSc.
pip_build() { pip_install --no-cache-dir --no-deps --no-binary mpi4py "$@"; }
fail() {
    say "$*" >&2
    exit 1
}

is_recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }

# Prints the first Python that is recent enough, and has its headers and the modules named.
find_python() {
    local name path outside=${PATH//"$VENV/bin:"/}
    local names=(python3 /usr/bin/python3 python3.14 python3.13 python3.12 python3.11)
    [ -z "${PYTHON:-}" ] || names=("$PYTHON")
    for name in "${names[@]}"; do
        path=$(PATH=$outside command -v "$name") || continue
        is_recent "$path" && "$path" scripts/borrow.py --has "$@" && echo "$path" && return
    done
    return 1
}

# new_venv PYTHON [OPTION]...
new_venv() {
    logged "$1" -m venv --clear "${@:2}" "$VENV" && touch "$STAMP" && return
    # Debian leaves ensurepip out of its Python, but may have pip.
    logged "$1" -m venv --clear --without-pip "${@:2}" "$VENV" && touch "$STAMP" &&
        logged "$1" -m pip --python "$VENV/bin/python" install pip
}

# Lets .venv use the packages that were built against the machine's MPI, where they are.
borrow_from() { logged "$1" scripts/borrow.py "$VENV"; }

stack_system() {
    local python version
    have mpiexec || have mpirun || have srun || return 1
    if python=$(find_python mpi4py petsc4py) && [ "$python" != /usr/bin/python3 ]; then
        say "using the MPI and PETSc of $python"
        new_venv "$python" --system-site-packages && borrow_from "$python"
    elif [ -n "${PETSC_DIR:-}" ] && have mpicc && python=$(find_python); then
        version=$(awk '/define PETSC_VERSION_(MAJOR|MINOR) / { printf "%s.", $3 }' \
            "$PETSC_DIR/include/petscversion.h") || return 1
        say "building mpi4py and petsc4py against $(command -v mpicc) and $PETSC_DIR"
        say "that can take ten minutes; $LOG shows how far it is"
        new_venv "$python" && pip_build mpi4py "petsc4py==$version*"
    else
        return 1
    fi
}

stack_debian() {
    local package missing=() as_root=()
    have apt-get && have dpkg-query || return 1
    [ ! -x /usr/bin/python3 ] || is_recent /usr/bin/python3 || return 1
    for package in "${DEBIAN_PACKAGES[@]}"; do
        dpkg-query -Wf '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    if [ ${#missing[@]} -gt 0 ]; then
        if [ "$(id -u)" != 0 ]; then
            have sudo && sudo -n true 2>/dev/null || {
                say "for PETSc, run this, remove .venv and set up again:"
                say "  sudo apt-get install ${missing[*]}"
                return 1
            }
            as_root=(sudo -n)
        fi
        say "installing with apt: ${missing[*]}"
        local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get)
        logged "${apt[@]}" update || true  # one stale source need not stop us
        logged "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" || return 1
    fi
    say "using Debian's Open MPI, PETSc and parallel HDF5"
    is_recent /usr/bin/python3 && new_venv /usr/bin/python3 --system-site-packages &&
        borrow_from /usr/bin/python3
}

stack_mpi() {
    local python
    have mpicc && python=$(find_python) || return 1
    say "building mpi4py against $(command -v mpicc); there will be no PETSc"
    new_venv "$python" && pip_build mpi4py
}

stack_wheels() {
    local python
    python=$(find_python) ||
        fail "Python 3.11 or later is needed, with its headers (python3-dev). Load one, or set PYTHON."
    say "installing MPICH from a wheel; there will be no PETSc"
    new_venv "$python" && pip_install mpich 'mpi4py>=4.1'
}

choose_stack() {
    local stack
    for stack in ${PARALES_STACK:-system debian mpi wheels}; do
        declare -F "stack_$stack" >/dev/null || fail "PARALES_STACK is system, debian, mpi or wheels."
        "stack_$stack" && echo "$stack" >"$VENV/parales-stack" && return
    done
    tail -n 15 "$LOG" >&2
    fail "no stack could be set up (tried ${PARALES_STACK:-all}). See $LOG and docs/install.md."
}

give_up() {
    tail -n 30 "$LOG" >&2
    fail "$1 failed. The whole log is $LOG."
}

compile_kernels() {
    "$VENV/bin/python" setup.py build_ext --inplace 2>&1 | tee -a "$LOG" |
        sed -un 's|^\[ *\([0-9]*%\)\] Building.*CMakeFiles/\(.*\)\.dir/\(.*\)\.o$|setup: \1, \2 (\3)|p' ||
        give_up "compiling"
}

install_parales() {
    local limits=()
    have "${CXX:-c++}" || have g++ || fail "a C++17 compiler is needed. Load or install one, such as g++."
    [ ! -f "$VENV/constraints.txt" ] || limits=(--constraint "$VENV/constraints.txt")
    pip_install 'setuptools>=77' 'cython>=3.0' 'cmake>=3.18' || give_up "installing the build tools"
    say "compiling the kernels, which takes a few minutes the first time"
    compile_kernels
    say "installing the Python packages of pyproject.toml in .venv"
    # The compat mode is a plain path entry, which starts faster than an import hook.
    pip_install ${limits[@]+"${limits[@]}"} --no-build-isolation \
        --config-settings editable_mode=compat --editable '.[test,lint]' || give_up "the installation"
}

changed_since_stamp() { [ -n "$(find "$@" -newer "$STAMP" -print -quit)" ]; }

wanted="$PWD $(cat pyproject.toml scripts/setup.sh | cksum)"
stack=$(cat "$VENV/parales-stack" 2>/dev/null || true)
if [ -d "$VENV" ] && [ ! -f "$STAMP" ] && [ -x "$VENV/bin/python" ]; then
    stack=yours  # a .venv that we did not make is used as it is, and never cleared
elif [ ! -x "$VENV/bin/python" ] || [ "${PARALES_STACK:-$stack}" != "$stack" ] ||
    ! grep -qF "$VENV" "$VENV/pyvenv.cfg"; then
    stack=
fi
[ "$stack" != yours ] || STAMP=$VENV/parales-stamp-yours

export PATH=$VENV/bin:$PATH
mkdir -p build
if [ -z "$stack" ] || [ "$(cat "$STAMP" 2>/dev/null)" != "$wanted" ]; then
    : >"$LOG"
    [ -n "$stack" ] || choose_stack
    install_parales
    say "done. Activate it with: source .venv/bin/activate"
elif changed_since_stamp cython_kernels CMakeLists.txt setup.py || ! compgen -G 'parales/_kernels/*.so' >/dev/null; then
    say "compiling the kernels that changed"
    compile_kernels
    say "done"
fi
# Python may be told to write no bytecode, and would then compile ParaLES on every start.
"$VENV/bin/python" -m compileall -q parales
echo "$wanted" >"$STAMP"
