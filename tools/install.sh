#!/usr/bin/env bash
# install.sh PYTHON VENV EXTRA: makes a virtual environment with the engine and one of its extras.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$1 venv=$2 package=".[$3]"

[[ -x $venv/bin/python ]] || rm -rf "$venv" # The Python that it was made from may be gone.
cmp -s pyproject.toml "$venv/installed.toml" && exit
"$python" -m venv "$venv"
# uv takes a fraction of pip's time, but does not read pip's settings, such as a studio's own index.
{ command -v uv >/dev/null && uv pip install --quiet --python "$venv" --editable "$package"; } ||
  "$venv/bin/pip" install --quiet --no-compile --editable "$package"
cp pyproject.toml "$venv/installed.toml"
