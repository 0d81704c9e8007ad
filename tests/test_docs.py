import re

from pvsupply.bundle import ROOT
from pvsupply.steps import compute_floor_space, compute_potential, compute_utility
from pvsupply.study.load import load_study


def test_the_readmes_study_is_valid(tmp_path):
    (study,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "rwanda.yaml").write_text(study, encoding="utf-8")
    assert load_study(tmp_path / "rwanda.yaml").area.countries == ["RWA"]


def test_every_column_of_cells_is_described():
    page = (ROOT / "docs" / "outputs.md").read_text("utf-8")
    columns = [*compute_potential.COLUMNS, *compute_utility.COLUMNS, *compute_floor_space.COLUMNS]
    assert [name for name in columns if f"`{name}`" not in page and not name[-1].isdigit()] == []
