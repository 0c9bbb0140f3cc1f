#!/bin/sh
# Install as a user would, outside the checkout and in a folder with a space in its name, hide
# ngspice, and run the main job. Usage: check-install.sh wheel|git|lowest
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
bin=$checkout/.venv/bin
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
work="$scratch/my work"
mkdir -p "$work/path"
cd "$work"
unset PYTHONPATH SEKV_NGSPICE SEKV_OPENVAF

uv_install() { "$bin/uv" pip install --quiet --python env/bin/python "$@"; }
# By way of the source archive, so that a file missing from either shows.
build_wheel() {
    "$bin/python" -m build --no-isolation --outdir dist "$checkout" >build.log 2>&1 ||
        { cat build.log >&2; exit 1; }
}

case ${1:-} in
wheel)
    build_wheel
    "$bin/python" -m venv --without-pip env
    cp "$checkout/requirements-dev.txt" versions.txt
    uv_install --constraint versions.txt dist/*.whl ;;
git)
    "$bin/python" -m venv env
    url=$("$bin/python" -c 'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$checkout")
    env/bin/python -m pip install --quiet "git+$url" ;;
lowest)
    build_wheel
    "$bin/python" -m venv --without-pip env
    uv_install --resolution lowest-direct --all-extras --requirement "$checkout/pyproject.toml"
    uv_install --no-deps dist/*.whl
    "$bin/uv" pip freeze --quiet --python env/bin/python ;;
*)
    echo "usage: $0 wheel|git|lowest" >&2
    exit 2 ;;
esac

cp "$checkout/examples/data/ihp-psp-simulated/nmos_w10u_l0p13u_iv.csv" "my data.csv"
# PATH holds the linker and what pip's launcher needs in a folder with a space, but no ngspice.
for program in ld dirname realpath; do ln -s "$(command -v $program)" path/; done
sekv() { PATH="$work/path" SEKV_CACHE="$work/cache" env/bin/sekv "$@"; }
fail() { echo "the $1 install failed: $2" >&2; exit 1; }

sekv doctor || fail "$1" "sekv doctor"
sekv extract "my data.csv" || fail "$1" "sekv extract"
sekv build "my data.csv" -o "my library" || fail "$1" "sekv build"
for file in params.json sekv.va sekv.osdi sekv.lib validation.json report.html; do
    [ -s "my library/$file" ] || fail "$1" "no $file was written"
done
grep -qi '"vacask' "my library/validation.json" || fail "$1" "VACASK did not close the loop"
echo "the $1 install works"
