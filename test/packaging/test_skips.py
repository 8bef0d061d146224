import os
import shutil
import subprocess
import sys
from pathlib import Path


def test_a_skip_fails_only_where_that_is_asked_for(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "conftest.py", tmp_path)
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('absent')")
    (tmp_path / "test_one.py").write_text(
        "import pytest\ndef test(): pytest.importorskip('absent')"
    )

    def run(forbid):
        settings = {"STL_PREDICTOR_FORBID_SKIPS": forbid, "PYTEST_ADDOPTS": ""}
        command = [sys.executable, "-m", "pytest", "--continue-on-collection-errors"]
        return subprocess.run(
            command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
        )

    assert "2 skipped" in run("").stdout
    forbidden = run("1")
    assert forbidden.returncode != 0
    assert "No test may skip here" in forbidden.stdout
    assert "1 failed, 1 error" in forbidden.stdout
