"""The heated block: cartridges in a heavy body, a rod that loses heat sideways, and its top."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from drivers.sim.plant import Build, Plant, SimulatedSection
from drivers.sim.surface import BoilingSurface, Finish, hidden_error

_SEGMENTS = 10
_CARTRIDGE_SHARE = 0.1  # of the body's heat capacity
_CARTRIDGE_LAG_S = 10.0
_INSULATED_H, _BARE_H = 1.5, 15.0  # W/(m² K), from the rod's side to the room
_SKIN_J_M2_K = 1000.0
# For a rod of 1 cm², unless [simulation] says otherwise; each block is drawn around these.
_USUAL_BODY_KG, _USUAL_LOSS_W_K = 0.4, 0.12
_NEW_CONDUCTIVITY_K = 0.5
_TRANSITION_STEP_S = 0.1


@dataclass(frozen=True)
class BlockBuild:
    """A block as its rig file states it, in SI units. Each `u_` is a 95 % uncertainty."""

    finish: Finish
    rod_area: float
    boiling_area: float
    u_area_share: float
    length: float
    """From the top of the rod to the body."""
    bare_below: float
    depths: Mapping[str, float]
    u_depth: float
    conductivity: Callable[[float], float]
    """Of the rod, at a temperature in °C."""
    u_conductivity_share: float
    heat_capacity: float
    """Of the rod's metal, in J/(m³ K)."""
    specific_heat: float
    layers: Sequence[tuple[float, float]]
    """Each one's resistance in m² K/W, and its uncertainty."""
    age_h: float = 0.0

    def make(self, build: Build, seed: int, onset_scatter: float) -> "HeatedBlock":
        return HeatedBlock(self, build, seed, onset_scatter)


class HeatedBlock(SimulatedSection):
    """A chain of lumps from the cartridges up to the surface, stepped implicitly."""

    def __init__(self, block: BlockBuild, build: Build, seed: int, onset_scatter: float) -> None:
        def error(name: str) -> float:
            return hidden_error(build, seed, name)

        settings, self._block = build.settings, block
        self._surface = BoilingSurface(block.finish, build, seed, onset_scatter)
        self._depths = {n: x + block.u_depth * error(f"{n} depth") for n, x in block.depths.items()}
        self.area = block.boiling_area * (1 + block.u_area_share * error("area"))
        self._k_scale = 1 + block.u_conductivity_share * error("conductivity")
        resistance = sum(r + u * error(f"layer {n}") for n, (r, u) in enumerate(block.layers))

        size, usual = block.rod_area / 1e-4, random.Random(f"{seed} block")
        body_kg = _USUAL_BODY_KG * size * usual.uniform(0.7, 1.4)
        loss_w_k = _USUAL_LOSS_W_K * size ** (2 / 3) * usual.uniform(0.7, 1.4)
        body_j_k = (settings.block_kg or body_kg) * block.specific_heat
        self._dx = dx = block.length / _SEGMENTS
        side = 2 * math.sqrt(math.pi * block.rod_area) * dx
        # From the cartridges (0) and the body (1) up the rod to its top; the surface comes after.
        spans = [0.5, *[1.0] * (_SEGMENTS - 1), 0.5]
        depths = [block.length - dx * n for n in range(_SEGMENTS + 1)]
        self._j_k = [0.0, *(s * dx * block.rod_area * block.heat_capacity for s in spans)]
        self._j_k[0], self._j_k[1] = _CARTRIDGE_SHARE * body_j_k, self._j_k[1] + body_j_k
        self._loss_w_k = [0.0]
        for span, depth in zip(spans, depths, strict=True):
            bare = max(0.0, min(1.0, (depth - block.bare_below) / dx + 0.5))
            self._loss_w_k.append(span * side * (_INSULATED_H + bare * (_BARE_H - _INSULATED_H)))
        self._loss_w_k[1] += (
            loss_w_k if settings.block_loss_w_k is None else settings.block_loss_w_k
        )
        self._top_w_k = self.area / max(resistance, 1e-8)
        self._room_c = settings.ambient_c
        self._celsius = [build.pool_c] * len(self._j_k)
        self._conduct()
        self.core_c = self.wall_c = build.pool_c
        self.flux, self.critical_flux, self.age_h = 0.0, math.inf, block.age_h
        self.draining, self.wetted = False, 1.0

    @property
    def regime(self) -> str:
        return self._surface.regime(self.flux)

    def thermometer(self, name: str, role: str, plant: Plant) -> Callable[[], float]:
        if role == "core":
            return lambda: self.core_c
        position = 1 + (self._block.length - self._depths[name]) / self._dx
        node = max(1, min(_SEGMENTS, int(position)))
        weight, celsius = position - node, self._celsius
        return lambda: celsius[node] + weight * (celsius[node + 1] - celsius[node])

    def step(self, dt: float, power_w: float, pool_c: float, t_sat_c: float) -> float:
        surface, heat_j = self._surface, 0.0
        steps = math.ceil(dt / _TRANSITION_STEP_S) if surface.in_transition else 1
        for _ in range(steps):
            heat_j += self._advance(dt / steps, power_w, pool_c, t_sat_c) * dt / steps
            surface.evolve(dt / steps, draining=self.draining)
        self.core_c = self._celsius[1]
        self.critical_flux, self.wetted = surface.critical_flux, surface.wetted
        if surface.active:
            self.age_h += dt / 3600
        if abs(self.core_c - self._conducting_at_c) > _NEW_CONDUCTIVITY_K:
            self._conduct()
        return heat_j / dt

    def _advance(self, dt: float, power_w: float, pool_c: float, t_sat_c: float) -> float:
        """Each lump in turn is folded into the next, until only the surface is unknown."""
        celsius, room_c, folded = self._celsius, self._room_c, []
        carried_w_k, carried_w = 0.0, power_w
        for now_c, j_k, loss, link in zip(
            celsius, self._j_k, self._loss_w_k, self._links, strict=True
        ):
            own_w_k = j_k / dt + loss + carried_w_k
            drive_w = j_k / dt * now_c + loss * room_c + carried_w
            share = link / (own_w_k + link)
            folded.append((drive_w / (own_w_k + link), share))
            carried_w_k, carried_w = share * own_w_k, share * drive_w
        skin_w_k = _SKIN_J_M2_K * self.area / dt
        inertia = carried_w_k + skin_w_k
        free_c = (carried_w + skin_w_k * self.wall_c) / inertia
        above_c = self.wall_c = self._surface.settle(
            inertia / self.area, free_c, self.wall_c, pool_c, t_sat_c
        )
        for node in range(len(celsius) - 1, -1, -1):
            base_c, share = folded[node]
            above_c = celsius[node] = base_c + share * above_c
        heat_w = inertia * (free_c - self.wall_c)
        self.flux = heat_w / self.area
        return heat_w

    def _conduct(self) -> None:
        """The conductance from each lump to the next, with k at their mean temperature."""
        block, celsius = self._block, self._celsius
        per_k = self._k_scale * block.rod_area / self._dx
        rod = [
            per_k * block.conductivity((celsius[node] + celsius[node + 1]) / 2)
            for node in range(1, _SEGMENTS + 1)
        ]
        self._links = [self._j_k[0] / _CARTRIDGE_LAG_S, *rod, self._top_w_k]
        self._conducting_at_c = celsius[1]
