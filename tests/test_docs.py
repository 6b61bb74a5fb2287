"""The manual says what the product does: its commands run, and its links and lists are whole."""

import re
import runpy
import shlex

import pytest
import typer

import boilrig
import configs
from boilrig.cli import build_app
from control.campaign import Campaign, other_defaults
from control.safety import Code, Trip
from control.steering import Status
from daq.rig import Rig
from drivers.sim.faults import FAULTS
from gui.help import manual
from tests.support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
COMMANDS = typer.main.get_command(build_app()).commands


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```", text_of(page))


def command_lines(page, language, prompt):
    joined = "".join(blocks(page, language)).replace("\\\n", " ")
    return re.findall(rf"(?m)^ *{prompt}boilrig (.*)$", joined)


def named(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@named([page for page in PAGES if command_lines(page, "console", r"\$ ")])
def test_the_commands_of_a_page_run_in_order(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    cli("examples")
    for line in command_lines(page, "console", r"\$ "):
        result = cli(*shlex.split(line, comments=True))
        assert result.code == int(line.partition("# exits ")[2] or 0), (line, result.err)


@named([page for page in PAGES if command_lines(page, "sh", "")])
def test_commands_that_need_hardware_or_a_screen_exist_with_their_options(page):
    for line in command_lines(page, "sh", ""):
        name, *arguments = shlex.split(line, comments=True)
        options = {flag for parameter in COMMANDS[name].params for flag in parameter.opts}
        assert {word for word in arguments if word.startswith("--")} <= options | {"--help"}


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (example,) = blocks("python.md", "python")
    exec(example, {})
    assert len(capsys.readouterr().out.splitlines()) == 18


@named(PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", text_of(path))
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]


def test_the_reference_is_up_to_date():
    pages = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["pages"]()
    assert sorted(pages) == sorted((DOCS / "reference").iterdir())
    stale = [path.name for path, text in pages.items() if text_of(path) != text]
    assert not stale, "run: python scripts/write_reference.py"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("reference/command-line.md", [*COMMANDS]),
        ("reference/status-keys.md", [*Status.model_fields]),
        ("reference/trips.md", sorted({Trip(code, "").name for code in Code})),
        ("simulation.md", [*FAULTS]),
        ("configuration.md", [*configs.shipped("campaigns"), *configs.shipped("rigs")]),
    ],
)
def test_a_reference_page_names_everything(page, names):
    assert [name for name in names if not re.search(rf"`{name}\b", text_of(page))] == []


def keys_of(model):
    schema = model.model_json_schema()
    return {
        key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())
    }


def test_every_key_of_a_campaign_or_rig_file_is_documented():
    text = "".join(
        map(
            text_of,
            ("reference/campaign-keys.md", "reference/rig-keys.md", "how-to/calibration.md"),
        )
    )
    assert [
        k
        for k in keys_of(Campaign) | {*other_defaults("descending")} | keys_of(Rig)
        if not re.search(rf"[`.]\[?{k}\b", text)
    ] == []


def test_the_readme_lists_every_page():
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if name not in text_of(PAGES[0])] == []


def test_the_citation_names_this_release():
    assert f"\nversion: {boilrig.__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_the_manual_has_every_page_under_a_name_of_its_own(cli):
    assert sorted(page.path for page in manual.pages().values()) == PAGES[1:]
    listed = cli("manual").out.split()
    assert [page.stem for page in PAGES[1:] if page.stem not in listed] == []


@pytest.mark.parametrize("name", ["safety", "Safety", "docs/reasons/safety.md"])
def test_a_page_is_shown_with_its_links_as_commands(cli, name):
    shown = " ".join(cli("manual", name).out.split())
    assert "It is not a safety device" in shown
    assert "(boilrig manual drivers)" in shown and "](" not in shown


def test_a_narrow_terminal_cuts_no_word_short(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    assert "…" not in cli("manual", "troubleshooting").out


def test_a_search_puts_a_heading_first_and_can_keep_to_one_page(cli):
    assert cli("manual", "--search", "DISK trouble").out.startswith("headless: Disk trouble\n")
    found = cli("manual", "glossary", "--search", "variac").out.splitlines()
    assert len(found) == 2 and "variable transformer" in found[1]
    assert cli("manual", "--search", "(zzz[").out == ""


@pytest.mark.parametrize("arguments", [["safty"], ["../../README"], [""], ["--search", " "]])
def test_what_the_manual_lacks_is_bad_input(cli, arguments):
    result = cli("manual", *arguments)
    assert (result.code, result.out) == (2, "")


def test_an_example_that_was_edited_is_kept(cli, tmp_path):
    cli("examples", tmp_path)
    (edited := tmp_path / "plateaus.csv").write_text("mine")
    (tmp_path / "rod" / "rig.toml").unlink()
    result = cli("examples", tmp_path)
    assert result.out.splitlines() == [str(tmp_path / "rod" / "rig.toml")]
    assert edited.read_text() == "mine" and str(edited) in result.err


def test_messages_and_shipped_files_name_pages_that_exist():
    rooms = ("analysis", "boiling", "boilrig", "configs", "control", "daq", "drivers", "gui")
    files = [
        path for room in rooms for end in ("py", "toml") for path in ROOT.glob(f"{room}/**/*.{end}")
    ]
    text = "".join(path.read_text(encoding="utf-8") for path in files)
    named = set(re.findall(r"`boilrig manual (\w[\w-]*)`", text))
    assert named and named <= manual.pages().keys()


def test_help_begins_with_running_a_campaign(cli):
    assert re.findall(r"─ (\w[\w ]+) ─", cli("--help").out)[:2] == ["Options", "Run a campaign"]


def test_help_shows_no_value_after_a_switch_and_no_python_type(cli):
    shown = cli("compare", "--help").out + cli("--help").out
    assert "[OPTIONS] SOURCE... " in shown
    assert not re.search(r"<bool>|list\[|[{}]", shown)


@pytest.mark.parametrize("name", ["lab", "quench", "training", "method"])
def test_a_line_of_code_is_never_wrapped(cli, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "40")
    shown = [line.strip() for line in cli("manual", name).out.splitlines()]
    page = manual.pages()[name]
    code = "".join(blocks(page.path, r"\w+")).splitlines() or re.findall(r"    q = .*", page.text)
    assert code and [line for line in code if line.strip() not in shown] == []


@pytest.mark.parametrize("page", [[], ["method"]])
def test_the_words_of_a_search_need_no_quotes(cli, page):
    found = cli("manual", *page, "--search", "steady", "window")
    assert found.out and found.out == cli("manual", *page, "--search", "steady window").out
