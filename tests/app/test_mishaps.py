"""Bad numbers, odd names and failed jobs in the window; and the doctor."""

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QTextDocument
from PyQt6.QtWidgets import QApplication

import separatrix as sx
from separatrix_app.cli.main import run
from separatrix_app.jobs import operations


def test_a_failed_job_leaves_the_window_usable(user, monkeypatch, caplog):
    spot = user.find_curve(user.manifold("L1-lyapunov", "stable"))
    with monkeypatch.context() as patched:
        patched.setattr(operations, "arc_on", lambda *_: 1 / 0)
        user.click_map(spot)
    assert user.document.message_is_error and "ZeroDivisionError" in user.document.message
    assert "1 / 0" in caplog.text
    caplog.clear()
    user.click_map(spot)
    assert user.document.selection.item.destination.name == "L1-lyapunov"


def test_number_fields_take_what_people_paste_and_refuse_the_rest_by_name(user):
    field, document = user.window.study.energy.field, user.document
    for text, cause in (("nan", "C must be a number"), ("1e999", "C must be a number"), ("2,96x", "C must be")):
        user.type(field, text)
        assert cause in document.message and len(document.project.maps) == 1
    QApplication.clipboard().setText("−1,5")
    field.clear()
    field.paste()
    assert field.number() == -1.5
    user.window.menus.actions["Reroute"].trigger()
    user.settle()
    user.type(user.window.menus.budget, "12,5")
    assert user.window.tools["Reroute"].budget_mps == 12.5
    user.window.transfers.altitude.setText("1,000")
    with pytest.raises(sx.InputError, match=r"could be 1000 or 1\.000"):
        user.window.transfers.altitude.number()


def test_a_name_with_markup_stays_text(launch, tmp_path):
    name = "<b>Q&A</b> <img src=x>"
    sx.save_project(
        tmp_path / "p.sepx", sx.Project((sx.MapResult(sx.Study(system="earth-moon", jacobi=3, name=name)),))
    )
    user, tip = launch(tmp_path / "p.sepx"), QTextDocument()
    tip.setHtml(user.window.study.maps.itemData(0, Qt.ItemDataRole.ToolTipRole))
    assert tip.toPlainText() == name and name in user.window.says.text()
    assert user.window.says.textFormat() == Qt.TextFormat.PlainText


def test_the_doctor_reports_with_a_display_and_with_a_broken_one(capsys, monkeypatch):
    assert run(["doctor"]) == 0
    facts = {line[:14].strip(): line[14:] for line in capsys.readouterr().out.splitlines()}
    assert "OpenGL" in facts["GL renderer"] and "doubles wide" in facts["Vector width"]
    assert int(facts["Threads"]) >= 1 and "kernels" in facts["Kernel cache"]
    monkeypatch.setenv("QT_QPA_PLATFORM", "minimal")
    assert run(["doctor"]) == 0 and "none: the window needs OpenGL" in capsys.readouterr().out
