"""Time to solve one tube: two cross-sections and two axial sections. The target is under 2 s."""

import statistics
import time

from analysis.wall import operating_law, solve_wall
from boiling.materials import MATERIALS
from boiling.wall import GroovedTube

REPEATS = 5


def main() -> None:
    print("material   q, kW/m²  median, s  slowest, s")
    for name, material in MATERIALS.items():
        tube = GroovedTube(
            0.0095, 0.0064, 0.0085, 0.0015, 4, 0.21, 0.005, material.conductivity, 0.72
        )
        for q_kw_m2 in (10, 100):
            law = operating_law(name, "R134a", 255, 0.65, q_kw_m2)
            seconds = []
            for _ in range(REPEATS):
                start = time.perf_counter()
                solve_wall(name, tube, law)
                seconds.append(time.perf_counter() - start)
            print(f"{name:10} {q_kw_m2:8} {statistics.median(seconds):10.2f} {max(seconds):11.2f}")


if __name__ == "__main__":
    main()
