import runpy
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
import sage.all
from oracles import density_moment
from sage.repl.preparse import preparse

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_paper_oscillator(run, tmp_path, capsys):
    run("paper_oscillator")
    printed = capsys.readouterr().out
    assert "g_1 =" in printed and "1587" in printed and "-0.154147" in printed
    assert {path.stem for path in tmp_path.glob("*.png")} == {"mean", "diagrams", "divergence"}


def test_rc_circuit(run):
    found = run("rc_circuit")
    period = np.linspace(30, 30 + np.pi, 64, endpoint=False)
    average = found["circuit"].simulate("sin(2*t)/2", period).mean()
    assert found["error"] < 1e-8 and float(found["rectified"]) == pytest.approx(average, rel=1e-3)


def test_pendulum(run):
    assert run("pendulum")["error"] < 1e-5


def test_absorber(run):
    assert run("absorber")["error"] < 1e-6


def test_distortion(run):
    found = run("distortion")
    period = np.linspace(50, 50 + 4 * np.pi, 64, endpoint=False)
    sizes = np.abs(np.fft.rfft(found["speaker"].simulate("cos(t/2)/5", period)))
    assert found["distortion"] == pytest.approx(np.linalg.norm(sizes[2:]) / sizes[1], rel=1e-3)


def test_sweep(run):
    results = run("sweep")["results"]
    frequencies = np.linspace(0.8, 1.2, 21)
    peaks = [results[k][1](frequencies).argmax() for k in sorted(results)]
    assert peaks == sorted(set(peaks))
    for k, (variance, _) in results.items():
        assert variance == pytest.approx(density_moment(0.5, 1, {3: float(k)}, 2))


def test_the_notebook_shows_mathematics(tmp_path):
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    shown = [cell.outputs[-1]["data"] for cell in notebook.cells if cell.cell_type == "code"]
    assert all("text/latex" in data or "image/png" in data for data in shown)
    assert any("192460378816" in data.get("text/latex", "") for data in shown)
    assert max(len(data.get("text/latex", "")) for data in shown) < 5000


def test_the_readme_shows_what_sage_prints():
    readme = (EXAMPLES.parent / "README.md").read_text()
    session = readme.split("```python\n")[1].split("```")[0]
    names = dict(vars(sage.all))
    for step in session.split("sage: ")[1:]:
        line, _, shown = step.partition("\n")
        if shown:
            assert repr(eval(preparse(line), names)) == shown.strip()
        else:
            exec(preparse(line), names)
