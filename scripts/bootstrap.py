"""Make a virtual environment and install into it, starting from any Python 3.6 or later.

Usage: bootstrap.py FOLDER VERSION PIP_ARGUMENTS...
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def succeeds(*command):
    try:
        return subprocess.call(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def is_version(python, version):
    check = "import sys; sys.exit('%d.%d' % sys.version_info[:2] != sys.argv[1])"
    return succeeds(python, "-c", check, version)


def candidates(version):
    """Where a Python of this version may already be."""
    yield sys.executable
    yield f"python{version}"
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    yield from map(str, sorted(pyenv.glob(f"versions/{version}*/bin/python"), reverse=True))


def create(folder, version):
    """Use a Python that the machine has, and failing that, have uv fetch one."""
    for python in candidates(version):
        if is_version(python, version) and succeeds(python, "-m", "venv", "--clear", folder):
            return
    with tempfile.TemporaryDirectory() as tools:
        uv = shutil.which("uv")
        if not uv:
            pip = [sys.executable, "-m", "pip"]
            pip = pip if succeeds(*pip, "--version") else [shutil.which("pip3") or "pip"]
            subprocess.check_call([*pip, "install", "--quiet", "--target", tools, "uv"])
            uv = str(Path(tools, "bin", "uv"))
        if subprocess.call([uv, "venv", "--clear", "--seed", "--python", version, folder]):
            sys.exit(
                f"Python {version} is not here and could not be fetched. Install it, and retry."
            )


def main(folder, version, *arguments):
    python = str(Path(folder, "bin", "python"))
    if not (is_version(python, version) and succeeds(python, "-m", "pip", "--version")):
        create(folder, version)
    print(f"Installing into {folder}. This takes a minute or two.", flush=True)
    return subprocess.call([python, "-m", "pip", "install", "--quiet", *arguments])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
