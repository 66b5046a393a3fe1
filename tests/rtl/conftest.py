import os

import pytest

COMPILER_CACHE = """#!/bin/sh
# Stands before the compiler, whose command ends with: -o OBJECT SOURCE
for word; do object=$source; source=$word; done
case $object in verilated*.o) ;; *) exec "$@" ;; esac
flags=$(printf '%s\\n' "$@" | grep -v -e '^-O' -e '^-DVM_TRACE' | cksum | cut -d ' ' -f 1)
kept=$(dirname "$0")/$flags-$object
[ -f "$kept" ] && exec cp "$kept" "$object"
"$@" && cp "$object" "$kept.$$" && mv "$kept.$$" "$kept"
"""


@pytest.fixture(scope="package", autouse=True)
def verilators_library_is_compiled_once(tmp_path_factory):
    """Verilator's own C++ files take three quarters of a small build, and are the same in each."""
    root = tmp_path_factory.getbasetemp()
    folder = (root.parent if os.environ.get("PYTEST_XDIST_WORKER") else root) / "verilator"
    folder.mkdir(exist_ok=True)
    script = folder / f"cache-{os.getpid()}"
    script.write_text(COMPILER_CACHE)
    script.chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OBJCACHE", str(script))
        yield
