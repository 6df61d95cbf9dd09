import runpy
import shutil

from simconf_core import views
from simconf_core.ui.explore import explorer


def test_stray_files_beside_the_component_are_left_alone(tmp_path, monkeypatch):
    folder = shutil.copytree(explorer._FOLDER, tmp_path / "component")
    (folder / ".DS_Store").write_bytes(b"\0\0\0\1Bud1\xff\xfe")
    (folder / "__MACOSX").mkdir()
    monkeypatch.setattr(views, "__file__", str(tmp_path / "__init__.py"))
    copy = runpy.run_path(explorer.__file__)
    assert copy["_FOLDER"] == folder
    assert 'class="sc-explorer"' in copy["_FILES"]["explorer.html"]
