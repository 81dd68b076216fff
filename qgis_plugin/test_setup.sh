#!/bin/sh
# Fetch what the QGIS tests need into build/qgis. The system is left as it is.
#   test_setup.sh 3.22   wheels for Debian's QGIS, after:
#                        apt-get install qgis python3-qgis python3-scipy python3-pyproj python3-pip
#   test_setup.sh 3.44   that QGIS from conda-forge (3 GB), with micromamba, and wheels for it
# Without an argument, it tries both, or those in GEOWEBER_TEST_QGIS, and says which it cannot set up.
set -eu
cd "$(dirname "$0")/.."

FOLIUM="folium branca xyzservices jinja2 markupsafe requests urllib3 idna charset-normalizer certifi"

fail() {
    echo "$1" >&2
    exit 1
}

# once FOLDER INSTALLER PACKAGE...
once() {
    target="$PWD/build/qgis/$1" installer=$2
    shift 2
    [ "$(cat "$target/fetched" 2>/dev/null)" = "$*" ] && return
    rm -rf "$target"
    "$installer" "$@"
    echo "$*" >"$target/fetched"
}

wheels() {
    # No dependencies: they would bring a NumPy other than the one that QGIS uses.
    "$python" -m pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: \
        --target "$target" "$@"
}

conda_forge() {
    command -v micromamba >/dev/null || fail "micromamba is not on the PATH."
    echo "Fetching $1 from conda-forge into $target."
    micromamba create --yes --quiet --prefix "$target" --override-channels --channel conda-forge "$@" >/dev/null ||
        fail "conda-forge is out of reach, or has no $1 for this machine."
}

case "${1:-}" in
3.22)
    python=/usr/bin/python3
    command -v qgis_process.bin >/dev/null || fail "Debian's QGIS is not installed."
    once shapely wheels "shapely==2.0.*"
    once newer_shapely wheels "shapely==2.1.*"
    once pyproj wheels pyproj==3.7.2 certifi
    once folium wheels $FOLIUM
    ;;
3.44)
    python=build/qgis/3.44/qgis/bin/python
    [ "$(uname)" = Linux ] || fail "The tests drive QGIS only on Linux."
    once 3.44/qgis conda_forge qgis=3.44.7 pip scipy shapely pyproj=3.7.2
    once 3.44/newer_shapely wheels "shapely==2.1.*"
    once 3.44/folium wheels $FOLIUM
    ;;
"")
    for version in ${GEOWEBER_TEST_QGIS:-3.22 3.44}; do
        sh qgis_plugin/test_setup.sh $version || echo "The tests on QGIS $version will be skipped." >&2
    done
    ;;
*) fail "Give 3.22, 3.44 or nothing." ;;
esac
