"""Turns what a tuning experiment measured into changes to the rig and the campaign."""

import math
from collections.abc import Collection, Mapping
from typing import Literal

import numpy as np

from control.campaign.setup import Setup
from control.events import Change, ChannelNoise, Tuned
from control.loops.pool_balance import BLOCK_S, PoolBalance
from control.tuning import measures
from control.tuning.measures import Series
from control.tuning.notebook import Notebook
from daq.acquire.hand_work import HandWork
from drivers.settings import Section

_SMOOTHINGS_S = (5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 300)
_BAND_SHARE = 0.6  # of the band, for the scatter; the rest is left for the rig's settling
_RAW_BAND_SHARE = 0.85  # the same with no smoothing, which is preferred
_DELAYS_S = np.arange(0.0, 400.0, BLOCK_S)  # tried where no inlet thermometer tells
_LAGS_TO_SHOW = 2.0


class Adviser:
    def __init__(self, setup: Setup, hands: HandWork, notebook: Notebook) -> None:
        self._setup, self._rig, self._hands, self._notebook = setup, setup.rig, hands, notebook
        self._changes: list[Change] = []
        self._measured: dict[str, float] = {}
        self._notes: list[str] = []

    def advise(self, balance: PoolBalance | None, dropped: Collection[str]) -> Tuned:
        """`balance` is the pool loop's, if the rig has a bath that boilrig sets."""
        if balance and self._rig.named("bath"):
            self._bath(balance)
        elif self._setup.pool.holds_pressure:
            self._notes.append("The condenser was not measured: boilrig must set and read the bath")
        elif self._rig.aux_heater:
            self._pool_heater()
        self._meters()
        residuals = {
            name: measures.without_drift(*series)
            for name, series in self._notebook.quiet().items()
            if not self._rig.channels[name].is_switch
        }
        watched = [name for name in self._setup.watched_channels if name not in dropped]
        self._smoothing({name: residuals[name] for name in watched if name in residuals})
        if lost := [name for name in self._rig.point_channels if name in dropped]:
            self._notes.append(f"These failed, and need repair: {', '.join(lost)}")
        noise = {}
        for name, series in residuals.items():
            sigma, slow = map(_rounded, measures.scatter(series))
            unit = self._rig.channels[name].unit.replace("°C", "K")
            noise[name] = ChannelNoise(noise=sigma, fluctuation=slow, unit=unit)
        return Tuned(changes=self._changes, measured=self._measured, noise=noise, notes=self._notes)

    def _bath(self, balance: PoolBalance) -> None:
        step_s, coolant = max(BLOCK_S, self._rig.sample_interval_s), balance.coolant
        pool_c, bath_c, set_c, heat_w = np.array(self._notebook.pool).reshape(-1, 4).T
        delays_s = np.array([coolant.delay_s]) if coolant.measured else _DELAYS_S
        first = self._notebook.settling_from
        if found := measures.pool_response(step_s, pool_c, bath_c, heat_w, first, delays_s):
            why = "The heat that the condenser removed for each kelvin between pool and bath"
            self._adopt("condenser_w_k", found.condenser_w_k, why)
            self._adopt("coolant_delay_s", found.delay_s, "The measured delay of the coolant")
            self._adopt("pool_time_s", found.time_s, "The measured time constant of the pool")
        else:
            self._notes.append(
                "The condenser was not measured, since the campaign's highest flux hardly warms "
                "the pool. The stated values are kept"
            )
        if rate_k_s := measures.bath_rate_k_s(step_s, bath_c, set_c + balance.bath_error_k):
            self._adopt("bath_rate_k_h", 3600 * rate_k_s, "The bath's fastest rate of change")
        else:
            self._notes.append("The bath's rate is unchanged: it was not at full power for long")

    def _pool_heater(self) -> None:
        """Skogestad's rule for an integrating process: band = 2·rate·delay, integral = 8·delay."""
        found = measures.warming(*np.array(self._notebook.warming).reshape(-1, 2).T)
        if found is None:
            self._notes.append("The auxiliary heater was not measured; start with a cold pool")
            return
        self._adopt(
            "pool_rate_k_h", 3600 * found.rate_k_s, "How fast the pool warmed at full power"
        )
        self._measured["pool_delay_s"] = _rounded(found.delay_s)
        why = f"The pool responded {found.delay_s:.0f} s late, so a faster loop would oscillate"
        control = self._rig.control
        for key, least in (
            ("pool_band_k", 2 * found.rate_k_s * found.delay_s),
            ("pool_integral_s", 8 * found.delay_s),
        ):
            if least > getattr(control, key):
                self._set("rig", "control", control, key, _rounded(least), why)

    def _meters(self) -> None:
        rig = self._rig
        assert rig.heater is not None
        lag_s = None
        if rig.power and not self._hands.flux:
            lag_s = measures.lag_s(*np.array(self._notebook.fall).reshape(-1, 3).T)
        if lag_s is None:
            self._notes.append("The meters' lag was not measured: boilrig must set and read them")
            return
        lag_s = round(lag_s, 1)
        self._adopt("meter_lag_s", lag_s, "The time constant of the measured power")
        if (response_s := math.ceil(_LAGS_TO_SHOW * lag_s)) > rig.heater.response_s:
            why = "The interlocks must allow the meters this time to show a new command"
            self._set("rig", "heater", rig.heater, "response_s", response_s, why)

    def _smoothing(self, residuals: Mapping[str, Series]) -> None:
        """The least that leaves the watched channels room in the band. It is never lowered."""
        rule, interval_s = self._setup.campaign.steady_state, self._rig.sample_interval_s
        if not residuals:
            self._notes.append("No watched channel gave enough good readings to judge its noise")
            return
        shortest_s = interval_s * min(map(len, residuals.values()))
        most_s = max(rule.smoothing_s, min(rule.average_s, rule.window_s / 2, shortest_s / 4))

        def widest(smoothing_s: float) -> tuple[float, str]:
            averaged = max(1, min(round(smoothing_s / interval_s), round(shortest_s / interval_s)))
            return max((measures.smoothed_spread(r, averaged), n) for n, r in residuals.items())

        before_k, name = widest(rule.smoothing_s)
        self._measured["spread_k"] = _rounded(before_k)
        if before_k < _RAW_BAND_SHARE * rule.band_k:
            return
        enough = (
            seconds
            for seconds in _SMOOTHINGS_S
            if rule.smoothing_s < seconds < most_s
            and widest(seconds)[0] < _BAND_SHARE * rule.band_k
        )
        smoothing_s = next(enough, most_s)
        after_k, worst = widest(smoothing_s)
        why = (
            f"At rest, {self._rig.label(name)} spread over {before_k:.2f} K, and the band is "
            f"{rule.band_k:g} K. As a moving mean, none spreads over more than {after_k:.2f} K"
        )
        self._set("campaign", "steady_state", rule, "smoothing_s", smoothing_s, why)
        if after_k >= rule.band_k:
            self._notes.append(
                f"Even smoothed, {self._rig.label(worst)} spreads over {after_k:.2f} K, so steps "
                "may time out. Find the source of the noise, or raise steady_state.average_s and "
                "tune again, or widen steady_state.band_k"
            )

    def _adopt(self, key: str, value: float, why: str) -> None:
        self._measured[key] = _rounded(value)
        self._set("rig", "control", self._rig.control, key, _rounded(value), why)

    def _set(
        self,
        file: Literal["rig", "campaign"],
        table_name: str,
        table: Section,
        key: str,
        value: float,
        why: str,
    ) -> None:
        """As far as the key's own limits allow."""
        for limit in type(table).model_fields[key].metadata:
            value = max(getattr(limit, "ge", value), min(getattr(limit, "le", value), value))
        if value != (before := getattr(table, key)):
            dotted = f"{table_name}.{key}"
            self._changes.append(Change(file=file, key=dotted, before=before, after=value, why=why))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
