import pytest

from tests.notebooks.rerun import papermill, rerun

pytestmark = pytest.mark.slow
NAME = "06_size_structure"
FIGURES = [f"6.{number}" for number in range(1, 12)]


def test_other_schedules_redraw_every_figure_and_give_no_verdicts(tmp_path):
    result = rerun(
        NAME,
        tmp_path,
        growth_form="gompertz",
        gompertz="[0.3, 0.15]",
        fecundity_threshold=0.5,
        mortality="0.05, 0.01, 0.03",
        seedling_size="2e-1",
        correlation=-0.4,
    )
    assert result.figures == FIGURES
    assert result.claims == []
    assert "so the two species coexist" in result.text
    assert "The lifespan is 15.3 years" not in result.text


def test_without_variation_it_says_that_nothing_stabilises(tmp_path):
    # Trees stop growing at size 2.7, so they never reach the longer delays in reproduction.
    result = rerun(NAME, tmp_path, variance=0, gompertz="[0.2, 0.2]")
    assert result.figures == FIGURES
    assert "so nothing stabilises coexistence" in result.text
    assert "so that point is left out" in result.text


def test_a_species_that_cannot_replace_itself_stops_the_run(tmp_path):
    finished = papermill(NAME, tmp_path, fecundity_slope="1e-4")
    assert finished.returncode != 0
    assert "cannot replace itself" in finished.stderr
