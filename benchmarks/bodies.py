"""What a body, and synthetic turbulence at the inflow, add to a step of the same mesh.

python -m benchmarks.bodies [--quick]
"""

from benchmarks.harness import command_line, ratio, say, seconds_per_step, started

TURBULENCE = {"boundary.x_min.turbulence": {"rms": 0.05, "length": 0.5}}


def main() -> None:
    quick = command_line(__doc__).parse_args().quick
    mesh = {"mesh.elements": [56, 30, 30]} if quick else {}
    empty = mesh | {"bodies": None}
    solvers = [started("sphere", changes) for changes in (empty, mesh, empty | TURBULENCE)]
    for solver in solvers:  # the first steps record the kernels' calls
        seconds_per_step(solver, 2)
    rounds = [[seconds_per_step(solver, 3) for solver in solvers] for _ in range(3 if quick else 9)]
    plain, sphere, turbulent = zip(*rounds, strict=True)
    say(f"A step of the empty box takes {1000 * min(plain):.1f} ms. Over that:")
    say(f"  with the sphere            {ratio(sphere, plain)}")
    say(f"  with synthetic turbulence  {ratio(turbulent, plain)}")


if __name__ == "__main__":
    main()
