import pytest

from coexistence.chapter import read_parameters

CELL = """
capacity: int = 1000
seeds: tuple[float, float] = (500, 50)
names: tuple[str, ...] = ()
flag: bool = True
limit: float | None = None
seed: int = 0
effort: float = 1.0
"""


def read(**typed):
    """Run the parameters cell, and then a cell like the one that papermill adds."""
    injected = "# Parameters\n" + "".join(f"{name} = {value!r}\n" for name, value in typed.items())
    namespace = {"In": [CELL, injected]}
    exec(CELL + injected, namespace)
    read_parameters(namespace)
    return namespace


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("capacity", 1e3, 1000),
        ("capacity", "1e5", 100_000),
        ("seed", "12345678901234567891", 12345678901234567891),
        ("seeds", "[300, 4e1]", (300.0, 40.0)),
        ("seeds", "300,40", (300.0, 40.0)),
        ("seeds", ["3e2", 40], (300.0, 40.0)),
        ("names", "oak, Acer rubrum", ("oak", "Acer rubrum")),
        ("names", "__import__('os').getcwd()", ("__import__('os').getcwd()",)),
        ("flag", "false", False),
        ("limit", "inf", float("inf")),
        ("limit", "None", None),
    ],
)
def test_values_work_as_people_type_them(name, typed, meant):
    value = read(**{name: typed})[name]
    assert (value, type(value)) == (meant, type(meant))


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("capacity", 10.5),
        ("capacity", "many"),
        ("seeds", "[1, 2, 3]"),
        ("seeds", "1,nan"),
        ("flag", "perhaps"),
        ("effort", 0),
        ("seed", -1),
    ],
)
def test_a_value_that_does_not_fit_names_its_parameter(name, typed):
    with pytest.raises(ValueError, match=f"^{name}"):
        read(**{name: typed})


def test_a_misspelt_name_gives_the_nearest_real_one():
    with pytest.raises(ValueError, match="no parameter 'capasity'. Did you mean 'capacity'"):
        read(capasity=5)
