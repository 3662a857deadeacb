import runpy
import sys
import types

import pytest

KERNELS = """
from rpca_app.runtime.jit import kernel

@kernel
def double(x):
    return 2 * x
"""
DAMAGES = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "cut after a full stop": lambda content: content[: content.index(b".") + 1],
    "zeroed": lambda content: bytes(len(content)),
    "zeroed in the middle": lambda content: content[:200] + bytes(len(content[200:-200])) + content[-200:],
    "one bit": lambda content: content[:150] + bytes([content[150] ^ 1]) + content[151:],
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(KERNELS)
    monkeypatch.setitem(sys.modules, "doubling", types.ModuleType("doubling"))

    def comes_from_cache():
        double = runpy.run_path(str(tmp_path / "doubling.py"), run_name="doubling")["double"]
        assert double(4) == 8
        return bool(double.stats.cache_hits)

    assert not comes_from_cache()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert not comes_from_cache()
    assert comes_from_cache()
