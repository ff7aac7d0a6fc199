#!/usr/bin/env bash
# Installs what the tests need, real bpy included, and runs them. Arguments go to pytest.
# PYTHON picks the interpreter: 3.11 tests against Blender 4.5, and 3.13 against Blender 5.3.
set -euo pipefail
cd "$(dirname "$0")/.."

python=${PYTHON:-python3}
version=$("$python" -c 'import sys; print(*sys.version_info[:2], sep=".")')
if [[ $version != 3.11 && $version != 3.13 ]]; then
  echo "bpy has no wheel for Python $version; set PYTHON to a Python 3.11 or 3.13." >&2
  exit 2
fi

libraries=(libegl1 libgl1 libsm6 libxi6 libxfixes3 libxrender1 libxkbcommon0)
if command -v apt-get >/dev/null && ! dpkg -s "${libraries[@]}" >/dev/null 2>&1; then
  echo "Installing the system libraries that bpy needs: ${libraries[*]}"
  as_root=()
  [[ $EUID == 0 ]] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -y -qq "${libraries[@]}"
fi

# Blender installs wheels without bytecode, so each of the many engines would compile numba anew.
unset PYTHONDONTWRITEBYTECODE

venv=.venv-$version
tools/install.sh "$python" "$venv" test
"$venv/bin/pytest" "$@"
