"""The report on a generated system: a chain, several channels or several outputs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from codegen.analysis.chains import tone_levels_db
from codegen.analysis.noise import NoisePrediction
from codegen.designs import Chain, FilterDesign, Floats, Output, scaled
from codegen.filters.block import FilterBlock
from codegen.systems.block import Route, SystemBlock, place_of
from dsp25.figures import system_figures
from dsp25.measure import chains, probing
from dsp25.measure.generated import Trial
from dsp25.measure.headroom import worst_case
from dsp25.measure.reference import Reference
from dsp25.measure.response import BandCheck, check_bands
from dsp25.render import responses
from dsp25.render.document import Details, Finding, Rows, Section, Table
from dsp25.render.units import decibels, hertz
from dsp25.reports import sections, transforms
from dsp25.reports.graphs import GraphStudy, Judged

_CURVE_POINTS = 1500
_CROWDED_RATIO = 1 / 8  # under it, a linear axis would hide the pass band
_TONES = (
    "For a tone at each input frequency, the loudest line that comes out, be it the tone or an "
    "alias. The table takes in the images too."
)


class SystemStudy(GraphStudy):
    def __init__(self, trial: Trial, block: SystemBlock) -> None:
        self.block, self.design = block, block.design
        super().__init__(
            trial,
            [part.block for part in block.parts if isinstance(part.block, FilterBlock)],
            block.safe_input_peak,
        )
        self.lanes = trial.lanes
        self.output_nodes = {
            lane.tags[-1] + lane.path.graphs[-1].output
            for lane in block.fixed.lanes
            if not lane.path.frames
        }
        self.route_bands = [[*self._check(n, route)] for n, route in enumerate(block.routes)]
        self.bands = [check for checks in self.route_bands for check in checks]
        self.settlings = [chains.chain_settling(r.design, r.quantised) for r in block.routes]
        self.settling = None if None in self.settlings else max(filter(None, self.settlings))
        searches = []
        for number, (route, settling) in enumerate(zip(block.routes, self.settlings, strict=True)):
            if route.transform or self.rails:
                continue
            stages = route.design.filters
            if any(len(stage.poles()) for stage in route.filters):
                run, safe = self._run(number), route.safe_input_peak
                rounded = route.quantised.filters
                searches.append(probing.search_limit_cycles(run, stages, settling, safe, rounded))
            if settling:
                words = chains.worst_chain_input(stages, settling, self.input_peak)
                node = block.fixed.lanes[number].tags[-1] + route.filters[-1].output_node
                played = np.repeat(words, self.design.channels)
                self.worst_cases += (
                    worst_case(self.made, trial.bench, trial.reference, node, played),
                )
        if searches:
            found = sorted((c for s in searches for c in s.found), key=lambda c: -c.amplitude_steps)
            stuck = sorted((c for s in searches for c in s.stuck or ()), key=lambda c: -c.error)
            trials = min(search.trials for search in searches)
            self.limit_cycles = probing.LimitCycleSearch(trials, (*found,), (*stuck,))

    def _run(self, output: int) -> probing.Run:
        return chains.OneOutput(self.trial.bench.output, self.design, output)

    def _check(self, number: int, route: Route) -> Iterator[BandCheck]:
        """The specification of the whole output, then each stage's own."""

        def named(checks: Sequence[BandCheck], place: str) -> Iterator[BandCheck]:
            for check in checks:
                name = f"{check.band.name} of {place}" if place else check.band.name
                yield replace(check, band=replace(check.band, name=name))

        whole = chains.check_chain(route.design, route.quantised, self.design.fs or 1)
        yield from named(whole, place_of(self.design, number))
        gains = np.divide(route.scales, (1, *route.scales[:-1])) if route.scales else ()
        for at, (stage, gain) in enumerate(zip(route.design.filters, gains, strict=True)):
            own = check_bands(stage, scaled(route.filters[at].quantised, float(gain)))
            yield from named(own, place_of(self.design, number, at))

    @cached_property
    def judged(self) -> list[Judged]:
        design, predicted = self.design, self.block.predict_lanes(self.measured.words)
        channels = [f"channel {n + 1}" * (design.channels > 1) for n in range(design.channels)]
        outputs = [place_of(design, n) for n in range(len(design.outputs))]
        names = (", ".join(filter(None, (c, output))) for c in channels for output in outputs)
        return [*map(Judged, names, (lane.accuracy for lane in self.lanes), predicted)]

    def findings(self, required_snr: float | None) -> Iterator[Finding]:
        yield from super().findings(required_snr)
        yield from transforms.on_framing(self.trial)

    def on_clipping(self) -> Iterator[Finding]:
        transform = self.block.routes[0].transform
        if transform is None:
            yield from super().on_clipping()
        elif own := [found for found in self.overflows if found.node not in self.labels]:
            yield transforms.saturation(self.trial, transform, own)

    def structure_rows(self) -> Rows:
        return system_figures(self.asked)[0]

    def snr_rows(self) -> Rows:
        if len(self.lanes) == 1:
            return []
        worst = min(self.judged, key=lambda one: np.nan_to_num(one.accuracy.snr_db, nan=np.inf))
        return [("Lowest SNR", f"{decibels(worst.accuracy.snr_db)}, in {worst.name}")]

    def fields(self) -> Mapping[str, object]:
        return {**system_figures(self.asked)[1], **super().fields(), "lanes": self._lane_fields()}

    def _predicted(self, noise: NoisePrediction) -> float | None:
        return None if self.rails else noise.snr_db

    def _lane_fields(self) -> list[dict[str, object]]:
        outputs = len(self.design.outputs)
        return [
            {
                "name": name,
                "channel": number // outputs + 1,
                "output": number % outputs + 1,
                "snr_db": accuracy.snr_db,
                "predicted_snr_db": self._predicted(noise),
                "limit_snr_db": accuracy.limit_snr_db,
            }
            for number, (name, accuracy, noise) in enumerate(self.judged)
        ]

    def details(self) -> Details:
        parts = [self._overview()]
        for number, route in enumerate(self.block.routes):
            own = [*self._responses(number, route), self._error(number, route)]
            parts += _placed(own, place_of(self.design, number), number)
        parts += self.noise_sections()
        closing: list[Section] = []
        places: dict[str, str] = {}
        for number, (place, block, tags) in enumerate(self.block.parts):
            if isinstance(block, FilterBlock):
                own = [sections.poles_and_zeros(block)] if len(block.poles()) else []
                closing += _placed([*own, sections.realisation(block)], place, number)
                places |= {tag + node.name: place for tag in tags for node in block.fixed.nodes}
        framed = self.block.routes[0].transform
        return self.with_code(
            parts, places, *closing, rest="ports, loop and transform" if framed else None
        )

    def _overview(self) -> Section:
        costs = self.asked.cycles_by_part
        blocks = [
            (
                part.place,
                part.block.design.name,
                hertz(part.block.design.fs) if part.block.design.fs else "",
                f"{costs[part.place]:,.1f}",
            )
            for part in self.block.parts
        ]
        tables = [Table(("Block", "Name", "Input rate", "Cycles"), blocks)]
        if len(self.lanes) > 1:
            lanes = [
                (name, *map(decibels, (found.snr_db, self._predicted(noise), found.limit_snr_db)))
                for name, found, noise in self.judged
            ]
            tables.append(Table(("Signal", "SNR", "Predicted", "16-bit limit"), lanes))
        text = "Cycles are the mean for one input word."
        text += " The plots that follow are of the first channel." * (self.design.channels > 1)
        return Section("blocks", "Blocks", text, tables=tables)

    def _responses(self, number: int, route: Route) -> list[Section]:
        """Those of a chain that ends in a transform are of its filters, and are not measured."""
        ideal, checks, settling = route.design, self.route_bands[number], self.settlings[number]
        if not ideal.filters:
            return []
        run, peak = self._run(number), self.input_peak
        impulse = None
        if not route.transform:
            impulse = probing.measure_impulse(run, Reference(ideal.filtered), settling, peak)
        if single := self._as_one_filter(ideal):
            heard = (
                None if route.transform else probing.measure_response(run, single, settling, peak)
            )
            rounded = Chain(tuple(stage.system for stage in route.quantised.filters))
            return sections.responses(single, rounded, heard, impulse, checks)

        rate = self.fs or 1.0
        lowest = float(ideal.ratio) / 100 if ideal.ratio < _CROWDED_RATIO else 0
        at = (
            np.geomspace(lowest, 0.5, _CURVE_POINTS)
            if lowest
            else np.linspace(0, 0.5, _CURVE_POINTS)
        )
        lines = responses.Responses(at * rate, _gains(ideal, at), _gains(route.quantised, at))
        dots = None
        if (
            settling
            and not route.transform
            and (tones := chains.measure_tones(run, ideal, settling, peak, lowest))
        ):
            dots = responses.Responses(tones[0] * rate, _gains(ideal, tones[0]), tones[1])
        axis = responses.Axis(lowest * rate, rate / 2, bool(self.fs))
        plot = partial(responses.response, responses.Curves(axis, lines, dots, ideal.specification))
        gain = Section("response", "Response", _TONES, plot, sections.band_tables(checks))
        return [gain, *sections.impulse_response(impulse)]

    def _as_one_filter(self, output: Output) -> FilterDesign | None:
        """None if a stage changes the rate."""
        if any(stage.rate_change for stage in output.filters):
            return None
        bands = [*output.specification]
        bands += output.filters[0].specification if len(output.filters) == 1 else ()
        whole = Chain(tuple(stage.system for stage in output.filters))
        return FilterDesign(whole, self.fs, specification=tuple(bands))

    def _error(self, number: int, route: Route) -> Section:
        lane, ratio = self.lanes[number], float(route.design.ratio)
        if route.transform:
            return transforms.spectrum(route.transform, lane, self.fs and self.fs * ratio)
        return sections.error_spectrum(lane, self._as_one_filter(route.design), self.fs, ratio)


def _gains(output: Output, fractions: Floats) -> Floats:
    return 10 ** (tone_levels_db(output.filters, 1, fractions) / 20)


def _placed(parts: Sequence[Section], place: str, number: int) -> list[Section]:
    """With the place in each title, and names that differ from those of other places."""
    title, name = f": {place}" * bool(place), f"-{number + 1}" * bool(number)
    return [replace(part, name=part.name + name, title=part.title + title) for part in parts]
