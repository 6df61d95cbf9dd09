import runpy
import shutil

from simconf_core.views import explorer


def test_stray_files_beside_the_component_are_left_alone(tmp_path):
    folder = shutil.copytree(explorer.FOLDER, tmp_path / "component")
    (folder / ".DS_Store").write_bytes(b"\0\0\0\1Bud1\xff\xfe")
    (folder / "__MACOSX").mkdir()
    copy = runpy.run_path(shutil.copy(explorer.__file__, tmp_path))
    assert copy["FOLDER"] == folder
    assert 'data-testid="alpha-slider"' in copy["HTML"]
