"""Works the Lab and Figures pages as a person would."""

from pathlib import Path

from gui.forms.fields import Choice, Suggested
from gui.lab.forms import FormDialog


def fill(form, **values):
    for name, value in values.items():
        field = form.fields[name]
        if isinstance(value, bool):
            field.box.setChecked(value)
        elif isinstance(field, Choice | Suggested):
            field.box.setCurrentText(value)
            assert field.box.currentText() == value
        else:
            field.box.setText(str(value))


def submit(user, verb, **values):
    """Returns the dialog's complaint, if it stayed open."""
    dialog, closed = user.dialog(FormDialog), []
    dialog.accepted.connect(lambda: closed.append(True))
    fill(dialog.form, **values)
    user.click(dialog.buttons[verb])
    user.wait(lambda: closed or dialog.buttons[verb].isEnabled())
    complaint = "" if closed else dialog.fault.message.text()
    user.settle()
    return complaint


def open_lab(user, folder):
    user.window.turn_to("Lab")
    user.click(user.window.lab.change)
    user.choose(folder)
    user.settle()
    return user.window.lab


def pick_runs(user, *names):
    table = user.window.lab.runs.table
    table.clearSelection()
    selection = table.selectionModel()
    for number, run in enumerate(table.rows):
        if Path(run.folder).name in names:
            flag = selection.SelectionFlag
            selection.select(table.model().index(number, 0), flag.Select | flag.Rows)
    assert len(table.chosen()) == len(names)
    user.settle()


def legend(user):
    """The labels of the curves that are drawn, once they are."""
    figures = user.window.figures
    user.wait(lambda: not figures.busy)
    return [each.label for each, _ in figures.picture.drawn.places] if figures.picture.drawn else []


def export(user, path):
    user.click(user.window.figures.export)
    user.choose(path)
    user.wait(lambda: f"Wrote {path}" in user.window.bar.message.text())
    return path
