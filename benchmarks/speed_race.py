"""The race to a PSNR: every solver's error against time, and its time to the mark."""

import json
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

from harness import Row, faster, fastest, not_installed, within
from speed_solvers import OURS, SOLVERS, scene

TUNED = Path(__file__).with_name("speed_tuned.json")
# A solver has arrived when it is this near a PSNR. The last hundredths of a decibel would cost a peer most of its time.
SLACK_DB = 0.05


def tune() -> None:
    """Store each installed solver's best weight and variant: of those near the best PSNR, the one that starts best."""
    tuned = json.loads(TUNED.read_text()) if TUNED.exists() else {}
    for name, solver in SOLVERS.items():
        if solver.installed:
            grid = product(solver.weights, solver.variants)
            scores = {choice: scene().psnr(solver.run(solver.budget, *choice)) for choice in grid}
            near = [choice for choice, score in scores.items() if score >= max(scores.values()) - SLACK_DB]
            tuned[name] = max(near, key=lambda choice: scene().psnr(solver.run(solver.budget // 4, *choice)))
    TUNED.write_text(json.dumps(tuned, indent=2) + "\n")


class Runner:
    """A tuned, warm solver. Every point is a whole run from the start, so nothing but the solve is timed."""

    def __init__(self, name: str) -> None:
        self.solver, self.choice = SOLVERS[name], json.loads(TUNED.read_text())[name]
        self.psnrs: dict[int, float] = {}
        self.times: dict[int, float] = {}
        self.solver.run(1, *self.choice)
        for count in {max(round(self.solver.budget / 2**halvings), 1) for halvings in range(6)}:
            self.psnr(count)

    def psnr(self, count: int) -> float:
        if count not in self.psnrs:
            images = []
            self.times[count] = fastest(lambda: images.append(self.solver.run(count, *self.choice)), 1)
            self.psnrs[count] = scene().psnr(images[0])
        return self.psnrs[count]

    def seconds(self, count: int) -> float:
        """The least time of the first run and of up to 9 more: as many as fit in a second and a half."""
        if repeats := min(int(1.5 / self.times[count]), 9):
            self.times[count] = min(self.times[count], fastest(lambda: self.solver.run(count, *self.choice), repeats))
        return self.times[count]

    def first_at(self, level: float) -> int | None:
        """The fewest iterations that reach this PSNR, to within 5%."""
        high = min((count for count, psnr in self.psnrs.items() if psnr >= level), default=None)
        if high is None:
            return None
        low = max((count for count in self.psnrs if count < high), default=0)
        while high - low > max(1, high // 20):
            middle = (low + high) // 2
            low, high = (low, middle) if self.psnr(middle) >= level else (middle, high)
        return high

    @property
    def best(self) -> float:
        return max(self.psnrs.values())


@cache
def runners() -> dict[str, Runner]:
    """The installed solvers."""
    return {name: Runner(name) for name, solver in SOLVERS.items() if solver.installed}


def _tuned_bart() -> str | None:
    return max((name for name in runners() if name.startswith("BART")), key=_at_budget, default=None)


def _at_budget(name: str) -> float:
    return runners()[name].psnr(SOLVERS[name].budget)


def mark() -> float:
    """The PSNR of BART's best tuned run, or without BART that of the best peer."""
    return _at_budget(_tuned_bart() or max((name for name in runners() if name != OURS), key=_at_budget))


def _compare(peer: Runner, count: int, level: float, judge, note: str = "") -> str:
    """Our time to ``level`` beside the peer's for ``count`` iterations."""
    ours = runners()[OURS]
    our_count = ours.first_at(level)
    if our_count is None:
        return f"missed: we reach {ours.best:.2f} dB, not {level:.2f}"
    detail = f"{ours.psnr(our_count):.2f} dB in {our_count} iterations against {peer.psnr(count):.2f} in {count}"
    return f"{judge(ours.seconds(our_count), peer.seconds(count))}; {detail}{note}"


def rows() -> Iterator[Row]:
    """BART's tuned run as it stands, and then every peer stopped as early as it can be."""
    work, half = "One warm 256² solve, to the PSNR of BART's tuned run", "at most 0.5×"
    if name := _tuned_bart():
        measured = _compare(runners()[name], SOLVERS[name].budget, mark(), within(0.5))
        yield work, f"that `bart pics` run ({name.split()[1]})", half, measured
    else:
        yield work, "that `bart pics` run", half, not_installed("BART")
    for name, solver in SOLVERS.items():
        if name == OURS:
            continue
        target, judge = (half, within(0.5)) if name.startswith("BART") else ("at least 5× faster", faster(5))
        if not solver.installed:
            yield "The same", name, target, not_installed(name.split()[0])
            continue
        peer = runners()[name]
        note = "; at its own best, as it stays below the mark" if peer.best < mark() - SLACK_DB else ""
        count = peer.first_at((peer.best if note else mark()) - SLACK_DB)
        yield "The same", f"{name}, stopped early", target, _compare(peer, count, peer.psnr(count), judge, note)


def draw(path: Path) -> None:
    """Error against time for every installed solver."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, runner in runners().items():
        counts = sorted(runner.psnrs)
        # A run can be no slower than a longer one, so a longer one's time corrects a hiccup.
        times = [min(runner.times[later] for later in counts[index:]) for index in range(len(counts))]
        errors = [100 * 10 ** (-runner.psnrs[count] / 20) for count in counts]
        style = {"color": "black", "linewidth": 2.5} if name == OURS else {}
        axes.plot(times, errors, marker="o", markersize=3, label=name, **style)
    axes.axhline(100 * 10 ** (-mark() / 20), color="grey", linestyle=":", label=f"the mark, {mark():.2f} dB")
    axes.set(xscale="log", xlabel="seconds", ylabel="root-mean-square error, % of peak")
    # Some solvers overshoot at first, which would flatten the rest.
    least = 100 * 10 ** (-runners()[OURS].best / 20)
    axes.set_ylim(0.9 * least, 2.4 * least)
    axes.set_title("256², 25% of k-space, every solver tuned on the truth")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    figure.savefig(path, dpi=120)
