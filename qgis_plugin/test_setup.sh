#!/bin/sh
# Fetch what the QGIS tests need beside Debian's packages, into folders under build/. The system is left as it is.
# Run it after: apt-get install qgis python3-qgis python3-scipy python3-pyproj python3-pip
set -eu
cd "$(dirname "$0")/.."

fetch() {
    target="build/qgis/$1"
    shift
    [ "$(cat "$target/fetched" 2>/dev/null)" = "$*" ] && return
    rm -rf "$target"
    # No dependencies: they would bring a NumPy other than the one that QGIS uses.
    /usr/bin/python3 -m pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: \
        --target "$target" "$@"
    echo "$*" >"$target/fetched"
}

fetch shapely "shapely==2.0.*"
fetch newer_shapely "shapely==2.1.*"
fetch pyproj pyproj==3.7.2 certifi
fetch folium folium branca xyzservices jinja2 markupsafe requests urllib3 idna charset-normalizer certifi
