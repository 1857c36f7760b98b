import importlib.util
from pathlib import Path

import pytest


@pytest.fixture
def script():
    spec = importlib.util.spec_from_file_location("run", Path(__file__).parents[2] / "packaging" / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_without_root_it_prints_the_command_that_installs_what_is_missing(script, monkeypatch):
    monkeypatch.setattr(script.sys, "platform", "linux")
    monkeypatch.setattr(script.ctypes.util, "find_library", lambda name: name != "xcb-cursor")
    monkeypatch.setattr(script.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(script.os, "geteuid", lambda: 1000, raising=False)
    with pytest.raises(SystemExit, match=r"sudo apt-get install .*libxcb-cursor0 .*xvfb"):
        script.install_system_packages(script.missing_packages(virtual_display=True))


def test_with_no_display_it_extracts_and_renders_and_says_where(script, monkeypatch, tmp_path, capsys):
    commands = []
    monkeypatch.setattr(script.sys, "platform", "linux")
    monkeypatch.setattr(script, "install", lambda _: None)
    monkeypatch.setattr(script, "run", lambda *command: commands.append(command[1]))
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.chdir(tmp_path)
    script.main([])
    assert commands == ["extract", "render"]
    assert str(tmp_path / "earth-moon-2.96.png") in capsys.readouterr().err
