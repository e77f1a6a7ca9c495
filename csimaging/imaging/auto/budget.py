"""How much work ``auto`` may do. The effort and the operator's cost become trials and rounds here, and nowhere else."""

from dataclasses import dataclass, replace
from math import prod, sqrt

import numpy as np

from csimaging.data.grid import Grid
from csimaging.imaging.problem import Problem
from csimaging.imaging.recipe import Recipe, rounded
from csimaging.imaging.refits.schedule import Geometry, Schedule
from csimaging.imaging.selector import Selector
from csimaging.priors.base import Prior
from csimaging.solvers.cyclic import CyclicAdmm, DualFirstAdmm

# Up to this many pixels, every candidate can be tried. Under coils or a trajectory, a product costs far more.
_SMALL, _SMALL_UNDER_COILS = 160**2, 128**2 - 1
# The splits together solve about this many pixels.
_SPLIT_PIXELS, _MOST_SPLITS = 128**2, 4
_QUICK_PACE, _TRIAL_PACE, _SMALL_PACE = 0.3, 0.5, 2.4
# Noise as a share of the peak. Below the first it hardly matters; above the second, removing it is the main work.
_CLEAN, _NOISY, _VERY_NOISY = 0.001, 0.004, 0.015
# Where the samples are put back, a higher level takes contrast from faint lesions and gains nothing.
_GENTLE = 0.035
_FADED = 0.2
# The tolerance of a solve that only starts the refits. Under a blur, λσ is then at least this share of the contrast.
_START_TOL, _START_BOUND = 0.1, 0.4
# A prior suits most pictures when its strength is that of this many times the noise.
_STRENGTH, _STRENGTH_UNDER_VIEWS, _STRENGTH_UNDER_COILS = 0.83, 1.0, 1.33

_SCHEDULES = {
    "penalised": Schedule(first=2.0, ratio=0.86, rho=0.4, polish_rounds=10, steps=3, is_preconditioned=True),
    "low-rank": Schedule(first=0.2, ratio=0.9, rho=0.05, polish_rounds=7, polish_ratio=0.88),
    "subspace": Schedule(first=0.2, ratio=0.8, rho=0.05),
    "fine-low-rank": Schedule(first=0.012, ratio=0.93, rho=0.05),
    "sparse-change": Schedule(first=0.15, ratio=0.93, rho=0.05),
    "faint-change": Schedule(steps=10),
    "denoiser": Schedule(),
    "dantzig": Schedule(rounds=200),
}
# Of the non-local refit. One picture starts high, which clears aliasing that a weak denoiser would take for detail.
_VOLUME = Schedule(polish_rounds=4, polish_ratio=0.85)
_SERIES = replace(_VOLUME, first=0.1, rho=0.07)
_PICTURE = Schedule(first=0.2, rho=0.06, polish_rounds=5, polish_ratio=0.82, is_averaged=True, ends_with_patches=True)
_CLEAN_PICTURE = replace(_PICTURE, first=0.16, ratio=0.92, polish_rounds=10, polish_ratio=0.9, expected_level=0.055)
# With more rounds it can end lower, which keeps a little more of a small lesion.
_CLEAN_SMALL_PICTURE = replace(_CLEAN_PICTURE.paced(_SMALL_PACE), expected_level=0.03)
_NOISY_SAMPLES = replace(_PICTURE, first=0.12, rho=0.3, polish_ratio=0.9)
_LARGE_SCAN = replace(_PICTURE, polish_rounds=8, polish_ratio=0.88, is_averaged=False)
# A missing wedge fills in slowly, and only under long steps.
_VIEWS = replace(_SCHEDULES["penalised"], ratio=0.8, polish_rounds=100, steps=1, threshold=0.3, settled=0.001)
_LARGE_BLUR = replace(_SCHEDULES["penalised"], first=0.2, ratio=0.83, polish_rounds=6)
_FADING = replace(_PICTURE, ratio=0.8, steady_level=0.08, steps=3, is_preconditioned=True)
# Real rays through air scatter about zero, and a picture that may not follow them draws streaks instead.
_AFTER_VIEWS = replace(_FADING, ratio=0.85, keeps_sign=False)


@dataclass(frozen=True, eq=False)
class Budget:
    """The work for one problem."""

    grid: Grid
    is_quick: bool
    # Whether AᴴA keeps some frequencies and drops the rest, as for one coil's Cartesian k-space.
    is_sampling: bool
    # Whether it is that, or any other scan of k-space; and whether the picture is complex.
    is_kspace: bool
    is_complex: bool
    # Whether it measures some frequencies far more weakly than others, as a blur does.
    fades: bool
    # Whether the measurements are projections, whose low frequencies have been levelled.
    is_views: bool
    # Whether a Dantzig solve would take most of a run, as under views or a large blur.
    is_slow: bool
    # The share of its usual rounds that a refit takes.
    pace: float = 1.0

    @classmethod
    def of(cls, problem: Problem, effort: str) -> "Budget":
        """The budget of this effort."""
        is_quick, is_sampling = effort == "quick", problem.equations.is_sampling
        is_complex, is_large = np.iscomplexobj(problem.y), problem.A.shape[1] > _SMALL_UNDER_COILS
        is_kspace = is_sampling or (is_complex and (is_large or problem.A.sampling_picture() is not None))
        fades = is_views = problem.A.view_response() is not None
        if not (is_kspace or is_views or problem.equations.projection_gain is not None):
            weak, strong = np.quantile(problem.mean_response, [0.25, 0.95])
            fades = bool(weak < _FADED * strong)
        pace = _QUICK_PACE if is_quick and (is_kspace or is_views) else 1.0
        # Weighted samples fade too, but only optics has a margin.
        is_slow = is_views or (fades and problem.A.shape[1] > _SMALL and problem.has_margin)
        return cls(problem.grid, is_quick, is_sampling, is_kspace, is_complex, fades, is_views, is_slow, pace)

    def for_trials(self) -> "Budget":
        """The budget of the search, which runs refits in longer strides where it has many or costly ones to run."""
        is_long = self.splits > 1 or self.grid.is_series or self.is_slow
        return replace(self, pace=min(self.pace, _TRIAL_PACE)) if is_long else self

    @property
    def is_costly(self) -> bool:
        """Whether this is a large scan under coils or on a trajectory."""
        return self.is_kspace and not self.is_sampling and prod(self.grid.shape) > _SMALL_UNDER_COILS

    @property
    def is_small(self) -> bool:
        """Whether this is one picture whose trials are cheap."""
        return (
            not (self.is_quick or self.is_costly or self.is_views or self.grid.is_joint)
            and prod(self.grid.shape) <= _SMALL
        )

    @property
    def is_thorough(self) -> bool:
        """Whether every candidate is tried, and not just those that a first picture hints at."""
        return self.is_small and not (self.is_kspace and self.is_complex)

    @property
    def trusts_loose_solves(self) -> bool:
        """Whether a few dozen iterations of the Dantzig solve must do as the first picture."""
        return (self.grid.is_joint and not self.is_slow) or (self.is_kspace and not self.is_thorough)

    @property
    def splits(self) -> int:
        """How many splits of the data judge each candidate."""
        return min(max(_SPLIT_PIXELS // prod(self.grid.shape), 1), _MOST_SPLITS) if self.is_thorough else 1

    @property
    def held_share(self) -> float:
        """The share of the measurements that each split holds out."""
        return 0.2 if self.splits > 1 and not self.is_kspace else 0.1

    @property
    def solve_steps(self) -> int:
        """The iterations of a loose Dantzig solve."""
        steps = 16 if self.is_sampling else 30 if self.is_costly else 40
        return round(steps * (0.6 if self.grid.is_joint else 1) * (0.35 if self.is_quick else 1))

    @property
    def least_gain(self) -> float:
        """A descent goes on while its held-out error falls by this share."""
        return 0.003 if self.is_thorough or not self.is_kspace else 0.01

    @property
    def least_weight(self) -> int:
        """The least percentage for which a refit is worth running as part of a mean."""
        return 10 if self.is_thorough else 30

    def loose_lam(self, prior: Prior, noise: float) -> float:
        """λ before a refit that forgets its start. It hardly shows in the picture, so it is one that is soon solved."""
        if self.is_slow and not self.is_views and noise:
            return max(4.0, rounded(_START_BOUND / noise, 1))
        if self.grid.is_series or self.is_views:
            return 4.0
        if self.is_kspace:
            return 0.35 if self.is_sampling else 2.0 if self.is_quick else 1.0 if self.is_costly else 0.7
        # Under a frame, a higher λ leaves a picture so flat that its relative gap closes late.
        return 3.0 if prior.is_basis and self.fades else 0.7

    def for_solve(self, selector: Selector) -> Selector:
        """The certified solve, with the solvers that suit this operator."""
        columns = 600 * (prod(self.grid.shape) <= _SMALL and not self.is_complex)
        if self.is_views or (self.is_slow and selector.tol >= _START_TOL):
            return replace(selector, cyclic=DualFirstAdmm, plain_iter=None if self.is_views else 200)
        return replace(
            selector,
            cyclic=CyclicAdmm if self.is_costly else None,
            plain_iter=120 if self.fades else 400,
            most_columns=columns,
        )

    def tolerance(self, recipe: Recipe, bound: float) -> float:
        """That of the solve at λσ = bound. Where that is slow, its last digits cost most, and refits forget them."""
        is_start = self.is_slow and recipe.refit is not None and recipe.refit.forgets and bound
        return recipe.tol or _START_TOL if is_start else recipe.tolerance(bound)

    @property
    def lam_range(self) -> tuple[float, float]:
        """The λ to choose from otherwise. Unless N can be inverted, a solve outside it is slow and no better."""
        return (0.3, 3.0) if self.is_sampling else (0.7, 2.0)

    def schedule(self, name: str, noise: float) -> Schedule:
        """That of the named refit, where the noise in a pixel is this share of the peak."""
        steps = 12 if self.is_sampling else 20
        if name == "patches" and not self.is_quick:
            return Schedule(steps=steps, is_preconditioned=self.fades)
        if name in ("patches", "patch-round"):
            return Schedule(steps=steps // (1 + self.is_costly), is_preconditioned=self.fades, rounds=2)
        if name == "points":
            # A point moves to its own pixel only slowly, long after it fits the data.
            return replace(_SCHEDULES["penalised"], polish_rounds=150 if self.fades else 20)
        if name == "penalised" and self.is_views:
            return _VIEWS.paced(self.pace)
        if name == "penalised" and self.is_slow:
            return _LARGE_BLUR
        schedule = self._non_local(noise) if name == "nonlocal" else _SCHEDULES[name]
        if name == "denoiser" and self.fades:
            schedule = replace(schedule, steady_level=_FADING.steady_level, is_preconditioned=True)
        if schedule.expected_level == Schedule.expected_level:
            usual = _STRENGTH_UNDER_COILS if self.is_kspace and not self.is_sampling else _STRENGTH
            level = (_STRENGTH_UNDER_VIEWS if self.is_views else usual) * noise / sqrt(schedule.rho)
            schedule = replace(schedule, expected_level=level or schedule.expected_level)
        if name == "nonlocal" and self.is_sampling and self.is_complex and noise > _NOISY:
            schedule = replace(schedule, expected_level=min(schedule.expected_level, _GENTLE), most_level=_GENTLE)
        return schedule if name == "penalised" else schedule.paced(self.pace)

    def _non_local(self, noise: float) -> Schedule:
        is_clean, is_cheap = noise < _CLEAN, prod(self.grid.shape) <= _SMALL
        if self.is_views:
            schedule = _AFTER_VIEWS
        elif self.grid.is_joint:
            schedule = _SERIES if self.grid.is_series else _VOLUME
        elif self.fades or (noise > _VERY_NOISY and not self.is_kspace):
            schedule = _FADING
        elif is_clean:
            schedule = _CLEAN_SMALL_PICTURE if is_cheap else _CLEAN_PICTURE
        elif self.is_costly:
            schedule = _LARGE_SCAN
        else:
            schedule = _NOISY_SAMPLES if self.is_sampling and noise > _NOISY else _PICTURE
            schedule = schedule.paced(_SMALL_PACE if is_cheap else 1)
        rough = fine = _groups(self.grid, is_clean)
        if self.grid.is_series and len(self.grid.space) == 2 and not (self.is_kspace or self.is_slow or self.is_quick):
            groups = tuple(((size, size), (3, 3), (8,)) for size in (7, 5, 4))
            return replace(schedule, rough_groups=groups, fine_groups=groups)
        # Where time matters, the groups of the descent lie further apart.
        if len(self.grid.space) == 2 and (self.is_quick or self.is_costly or not (is_cheap or is_clean)):
            strides = (8, 6) if self.is_quick else (8, 5) if self.grid.is_series else (7, 5)
            rough, fine = (tuple((patch, (step, step), reach) for patch, _, reach in rough) for step in strides)
            if self.is_costly and not (self.grid.is_series or self.is_quick):
                fine = tuple(((size, size), (4, 4), (14,)) for size in (5, 4))
        ends_with_patches = schedule.ends_with_patches and not self.is_quick
        return replace(schedule, rough_groups=rough, fine_groups=fine, ends_with_patches=ends_with_patches)


def _groups(grid: Grid, is_clean: bool) -> tuple[Geometry, ...]:
    """Several take turns, so that their errors average out. Without noise, smaller patches can still be matched."""
    if len(grid.space) == 3:
        # A block is a cube in the patient, as far as whole voxels allow.
        patch = tuple(max(round(4 * closeness), 1) for closeness in grid.closeness(grid.space))
        return ((patch, patch, (3, 3)),)
    if len(grid.space) == 1:
        return (((8,), (2,), ()),)
    if grid.is_series:
        return (((5, 5), (4, 4), (8,)),)
    if prod(grid.shape) <= _SMALL:
        return tuple(((size, size), (3, 3), (14,)) for size in (7, 5, 4))
    return tuple(((size, size), (min(size - 1, 4),) * 2, (14,)) for size in ((6, 4) if is_clean else (7, 5)))
