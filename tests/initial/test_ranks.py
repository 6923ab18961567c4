def test_any_process_grid_gives_the_same_numbers(mpi):
    mpi(
        4,
        """
        from types import SimpleNamespace
        import numpy as np
        from parales.parallel.startup import world
        from parales.initial import random_field
        from parales.results import scales
        from tests.analysis.helpers import make_case
        from tests.initial.helpers import constant_power, initial_field, solve_mass, whole

        def numbers(case, *where):
            velocity = initial_field(case, *where)
            force = constant_power(case, velocity)
            row = {"energy": 1.0, "dissipation": 1.0}
            solver = SimpleNamespace(velocity=velocity, diagnostics=lambda: row)
            found = scales.results(case, solver)
            fields = [whole(field).ravel() for field in (*velocity, *solve_mass(force))]
            return np.concatenate([*fields, list(found.values())])

        random_field._MODES_AT_ONCE = 20  # several runs of them
        for elements, grid in [([9, 8, 10], (2, 2, 1)), ([9, 8, 10], (4, 1, 1)), ([9, 8], (4, 1))]:
            d = len(elements)
            array = np.random.default_rng(0).standard_normal((d, 30, 20, 5)[: d + 1])
            case = make_case(
                [6] * d, elements, "periodic", None, 2,
                initial={"random": {"spectrum": "1/k", "rms": 0.5}, "array": array},
                fluid={"viscosity": 0.1, "forcing": {"power": 1}},
            )
            assert np.abs(numbers(case, world(), grid) - numbers(case)).max() < 1e-11
        """,
    )
