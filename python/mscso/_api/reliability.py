"""What follows the search in a run with `reliability`: rounds of a design and some of its parts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._analysis.reliability.design_step import DesignStep
from .._analysis.reliability.next_parts import spanning_parts, telling_parts
from .._analysis.reliability.part_models import PartModels
from .._analysis.reliability.region import DesignRegion, Task
from .._analysis.reliability.shares import JudgedParts, interval_of, modelled_share
from .._analysis.reliability.tails import Tails
from .._checks import Floats, warn
from .._engine.loop import Loop
from .._engine.parts import Parts, Share, Steering
from .._engine.run import Run
from .._native import core

_LEAST_ROUND = 8  # evaluations
_MOST_ANSWERS = 5  # designs that are tried as the answer
_MOST_WALKED = 3  # of those may still be on their way, so that the rest can mend a near miss
_MOST_JUDGED = _MOST_ANSWERS + 2  # and those of the last rounds, in case these all fail
_LEAST_RADIUS, _MOST_RADIUS = 0.05, 10
_SHRINKING, _GROWTH = 0.5, 1.7  # their product is below 1, so that steps to and fro narrow down
_QUICK_NARROWING, _SLOW_NARROWING = 3, 1.4  # in each of the last rounds; unsure models need longer
_TOLERABLE = 0.4  # standard deviations, by which a step may end further out than predicted
_SURE = 0.04  # standard deviations of a limit; smaller errors of the models are worth no more parts
_LESS_SURE = 2  # a region does not narrow if its models' errors would grow by more than this factor
_FEW_SITES = 1 / 3  # of those that the wider region has
_LEAST_ROUNDS, _MOST_ROUNDS = 12, 40  # the later ones look for what the models have missed
_ROUNDS_TO_MOVE = 4  # from the plain optimum to a reliable design, once there are models
_DISPROVED = 0.998  # the confidence with which real parts must contradict the models


class ReliableDesign:
    """Making one takes over the run's parts, so that it goes on where a checkpoint left off."""

    def __init__(self, run: Run, loop: Loop) -> None:
        settings, layout = run.settings, run.evaluator.layout
        assert settings.reliability is not None
        self._run, self._loop, space = run, loop, settings.space
        equalities = np.array(layout.equalities, bool)
        # At a value of 0, a margin is minus the tolerance.
        tolerances = -run.core.judge.margins(np.zeros((1, len(equalities))))[0]
        failing_share = 1 - settings.reliability
        self._task = Task(
            space, space.scatter, equalities, tolerances, failing_share, settings.sign
        )
        self._parts = parts = run.parts = run.parts or Parts(space.dim, 1 + len(equalities))
        task = [
            settings.reliability,
            space.scatter.describe(),
            settings.budget.maxfev,
            run.core.nfev,
        ]
        if parts.steering is None or parts.steering.task != task:
            parts.drop_waiting()
            optimum = run.core.ledger.best.row(0)[1].tolist()
            parts.steering = Steering(task, optimum, first_row=len(parts.points))
            parts.answer, parts.share = None, Share()
        self._steering = parts.steering
        self._width = max(_LEAST_ROUND, space.dim + 3, settings.batch_size or 1)
        earlier = self._steering.first_row
        own = settings.budget.most_parts(run.core.nfev + earlier, space.dim, settings.reliability)
        self._most = earlier + own
        if earlier and own < (needed := _ROUNDS_TO_MOVE * self._width):
            warn(
                f"maxfev={settings.budget.maxfev} leaves this checkpoint {max(own, 0)} evaluations "
                "for its new reliability, scatter or budget, so the design may keep more margin "
                f"than it needs. Raise it to {run.core.nfev + earlier + 2 * needed} or more"
            )
        searched = run.core.excerpt() or run.core.ledger.best
        self._searched = searched.points, np.column_stack([searched.values, searched.constraints])

    def complete(self, save: Callable[[], None], after_each: Callable[[], None]) -> None:
        """A part whose run fails has failed, whatever `on_error` says."""
        run, parts = self._run, self._parts
        inspector = run.evaluator.inspector
        must_warn, inspector.skipping, inspector.on_failure = not inspector.skipping, True, None

        def record(trials: core.Trials, row: int) -> None:
            parts.record(trials, row, run.extras)
            after_each()

        maxtime = run.settings.budget.seconds
        while not self._steering.is_over:
            trials = parts.waiting_trials(self._loop.batch_size(maxtime))
            if run.core.elapsed >= maxtime or not self._loop.evaluate(trials, record, maxtime):
                run.core.stop(core.Status.TIME)
                self._conclude()
                return
            if must_warn and (error := inspector.first_error) is not None:
                must_warn = False
                warn(
                    f"a scattered part raised {type(error).__name__}: {error}. Such parts count as "
                    'failed. If that is meant, on_error="skip" ends this warning'
                )
            with np.errstate(all="ignore"):
                self._plan()
            save()

    @property
    def _left(self) -> int:
        return self._most - len(self._parts.points)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self._run.settings.seed, len(self._parts.points)])

    def _models(self, design: Floats, radius: float) -> PartModels:
        """Plain samples of the answer are left out, so that they are an independent test."""
        parts, own = self._parts, slice(self._steering.counted_from)
        rows = np.flatnonzero(parts.states[own] != int(core.TrialState.WAITING))
        points, outputs = self._searched
        return PartModels(
            DesignRegion(self._task, design, radius),
            np.vstack([parts.points[rows], points]),
            np.vstack([parts.outputs[rows], outputs]),
            np.pad(~np.isin(rows, list(parts.extras)), (0, len(points))),
        )

    def _row_of(self, design: Floats) -> int | None:
        parts = self._parts
        rows = [row for row in parts.designs if (parts.points[row] == design).all()]
        return rows[-1] if rows else None

    def _is_feasible(self, row: int) -> bool:
        return self._run.core.judge.verdict(self._parts.outputs[row, 1:])[0]

    def _plan(self) -> None:
        steering = self._steering
        if steering.counted_from is not None:
            self._conclude_by_count()
            return
        if steering.answers_tried or self._left < 1:
            self._conclude()
            is_cut_short = steering.was_held_back and steering.answers_tried < _MOST_WALKED
            if (
                (self._run.shows_reliability and not is_cut_short)
                or steering.answers_tried >= _MOST_ANSWERS
                or self._left < 1
            ):
                self._count_real_parts()
                return
        design = np.array(steering.design)
        models = self._models(design, steering.radius)
        room = min(self._width, self._left - _MOST_ANSWERS) if steering.rounds < _MOST_ROUNDS else 0
        if not models.region.scatter:
            steering.answers_tried = _MOST_ANSWERS
            self._propose(design, design[None][:0])
        elif not steering.answers_tried and (not steering.rounds or not models.is_fitted):
            count = max(
                0, min(max(self._width, 2 * int(models.region.modelled.sum())), self._left - 2)
            )
            self._propose(design, spanning_parts(models.region, count, self._rng()))
        elif not models.is_fitted:
            self._count_real_parts()
        else:
            self._step(models, room)

    def _step(self, models: PartModels, room: int) -> None:
        steering, design = self._steering, models.region.design
        row, tails = self._row_of(design), Tails(models, design)
        measured = None if row is None else self._parts.outputs[row]
        step = DesignStep(tails, measured)
        is_sure = (tails.model_errors <= _SURE * tails.deviations)[tails.scatters].all()
        is_settled = is_sure and not steering.was_held_back and steering.rounds >= _LEAST_ROUNDS
        if steering.answers_tried or room < 2 or is_settled:
            steering.answers_tried += 1
        if (radius := self._next_radius(step.shortfall(design), is_sure)) != steering.radius:
            resized = self._models(design, radius)
            if not resized.is_fitted:  # it gets spanning parts below, unless this is an answer
                steering.radius = radius
            else:
                # A narrow region leaves out far evaluations, which may have shown a resonance.
                rival = Tails(resized, design)
                tolerable = max(_SURE, _LESS_SURE * tails.worst_error)
                # On few sites a model can seem sure, and after the last round none is added.
                is_last = self._left - _MOST_ANSWERS < room + self._width
                is_thin = is_last and resized.count < _FEW_SITES * models.count
                if radius > steering.radius or (rival.worst_error <= tolerable and not is_thin):
                    steering.radius, step = radius, DesignStep(rival, measured)
        moved = self._run.nearest_allowed(step.best(is_final=steering.answers_tried > 0))
        steering.shortfalls = [step.shortfall(design), step.shortfall(moved)]
        steering.was_held_back = step.is_held_back
        if steering.answers_tried:
            self._propose(moved, moved[None][:0])
            return
        about = self._models(moved, steering.radius)
        parts = (
            telling_parts(Tails(about, moved), room - 1, self._rng())
            if about.is_fitted
            else spanning_parts(about.region, room - 1, self._rng())
        )
        self._propose(moved, parts)

    def _next_radius(self, shortfall: float, is_sure: bool) -> float:
        """It grows while steps do as predicted. The last rounds must all be about one design."""
        steering = self._steering
        radius, (before, predicted) = steering.radius, steering.shortfalls or (0, 0)
        surprise = (shortfall - max(predicted, 0)) / (_TOLERABLE + max(before, predicted, 0) / 2)
        if steering.shortfalls and (surprise > 1 or not steering.was_held_back):
            radius *= _SHRINKING
        elif steering.shortfalls and surprise < 1 / 2:
            radius *= _GROWTH if predicted < _TOLERABLE else _GROWTH**2
        # A share that is still far off comes first, and sure models need no narrowing.
        is_far_too_safe = max(predicted, shortfall) < -_TOLERABLE
        if predicted < _SURE and not (steering.was_held_back and (is_sure or is_far_too_safe)):
            rounds_left = (
                0 if steering.answers_tried else min(self._left / self._width, _MOST_ROUNDS)
            )
            growth = _QUICK_NARROWING if is_sure else _SLOW_NARROWING
            radius = min(radius, _LEAST_RADIUS * growth ** (rounds_left - 1))
        needed = min(shortfall / self._task.reliability_index, 1)
        return max(min(radius, _MOST_RADIUS), needed, _LEAST_RADIUS)

    def _propose(self, design: Floats, parts: Floats) -> None:
        self._steering.design = design.tolist()
        self._steering.rounds += 1
        self._parts.propose(np.vstack([design, parts]), starts_with_design=True)

    def _conclude(self) -> None:
        """The answer is the last design that is shown to be reliable, or else the most reliable."""
        run, parts, tries = self._run, self._parts, []
        names = run.evaluator.layout.constraint_names(), run.labels.variables
        for row in sorted({*parts.designs[:1], *parts.designs[-_MOST_JUDGED:]}, reverse=True):
            design = parts.points[row]
            share = Share(basis="Too few evaluations lie about the design.")
            is_feasible = self._is_feasible(row)
            with np.errstate(all="ignore"):
                if not is_feasible:
                    share = Share(basis="The design itself misses a limit.")
                elif not (models := self._models(design, self._steering.radius)).region.scatter:
                    share = Share(1, 1, 1, "No variable with a scatter applies to this design.")
                elif models.is_fitted and models.needs_working_part:
                    share = Share(basis="Parts have failed, and none near the design has worked.")
                elif models.is_fitted:
                    share = modelled_share(Tails(models, design), *names)
            parts.answer, parts.share = row, share
            if run.shows_reliability:
                return
            tries.append(((is_feasible, share.low, row), share))
        if tries:
            (_, _, parts.answer), parts.share = max(tries, key=lambda each: each[0])

    def _scores(self, count: int) -> tuple[DesignRegion, Floats]:
        assert self._parts.answer is not None
        region = DesignRegion(self._task, self._parts.points[self._parts.answer], _LEAST_RADIUS)
        rng = np.random.default_rng([self._run.settings.seed, self._parts.answer, 0])
        return region, rng.standard_normal((count, len(region.scatter)))

    def _count_real_parts(self) -> None:
        """What is left of the budget puts the models to the test."""
        parts, steering = self._parts, self._steering
        if self._left < 1 or parts.answer is None or not self._is_feasible(parts.answer):
            steering.is_over = True
            return
        region, scores = self._scores(self._left)
        if not region.scatter:
            steering.is_over = True
            return
        steering.counted_from = len(parts.points)
        parts.propose(region.scatter.parts(region.design, scores), starts_with_design=False)

    def _conclude_by_count(self) -> None:
        run, parts, self._steering.is_over = self._run, self._parts, True
        outputs, share = parts.outputs[self._steering.counted_from :], parts.share
        region, scores = self._scores(len(outputs))
        judged = JudgedParts(run.core.judge, run.evaluator.layout.constraint_names(), outputs)
        counted = judged.share(scores, [run.labels.variables[j] for j in region.scatter.deviations])
        passed, count = round(counted.passing * len(outputs)), len(outputs)
        low, high = interval_of(passed, count, _DISPROVED)
        if low <= share.passing <= high and counted.high - counted.low > share.high - share.low:
            tested = f" Of {count:,} more real parts, {passed:,} passed."
            parts.share = replace(share, basis=share.basis + tested)
        else:
            parts.share = counted
