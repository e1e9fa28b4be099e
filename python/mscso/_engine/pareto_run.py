"""A run with several objectives differs only in what it reports."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .run import Run

if TYPE_CHECKING:
    from .._report.pareto_result import ParetoResult


class ParetoRun(Run):
    def reported_ids(self) -> set[int]:
        ledger = self.core.ledger
        return {*ledger.best.ids, *ledger.front_ids}

    def snapshot(self) -> "ParetoResult":
        from .._report.pareto_result import ParetoResult, describe_front

        run, space, trade_off = self.core, self.settings.space, self.settings.trade_off
        assert trade_off is not None
        trials, count = run.front(), self.evaluator.layout.objectives
        maximize, extras = trade_off.maximize(count), self.evaluator.monitor.extras
        values = trials.values.reshape(len(trials), count)
        costs = np.where(maximize, -values, values)
        order: list[int] = np.lexsort(costs.T[::-1]).tolist() if len(trials) else []
        trials = trials.select(order)
        points, constraints = trials.points, trials.constraints
        labels: dict[str, Any] = {
            "objectives": trade_off.objectives.labels(count),
            "variables": list(self.labels.variables),
            "units": list(self.labels.units),
            "constraint_names": self.evaluator.constraint_names(
                self.labels.constraints, constraints.shape[1]
            ),
        }
        nearest = None if len(trials) else self._least_violating(labels)
        return ParetoResult(
            message=describe_front(run.status, len(trials), nearest, run.nfail),
            success=len(trials) > 0,
            status=int(run.status),
            fun=values[order],
            x=points,
            params=[space.to_params(x) for x in points] if space.named else None,
            constraints=constraints,
            constraint_states=[run.judge.verdict(row)[2] for row in constraints],
            extras=[dict(extras.get(number, {})) for number in trials.ids],
            least_violating=nearest,
            maximize=maximize,
            nit=run.nit,
            nfev=run.nfev,
            nfail=run.nfail,
            method=self.settings.method.name,
            seed=self.settings.seed,
            **labels,
        )

    def _least_violating(self, labels: dict[str, Any]) -> Any:
        """None if no point had finite values, or was held back by a constraint."""
        from .._report.pareto_result import Design

        number, x, fun, constraints = self.core.ledger.best.row(0)
        feasible, maxcv, states = self.core.judge.verdict(constraints)
        if feasible or np.isnan(np.append(fun, constraints)).all():
            return None
        return Design(
            fun=np.full(len(labels["objectives"]), fun),
            x=x,
            params=self.settings.space.to_params(x),
            constraints=constraints,
            constraint_states=states,
            maxcv=maxcv,
            extras=dict(self.evaluator.monitor.extras.get(number, {})),
            **labels,
        )

    def result(self) -> "ParetoResult":
        return self.snapshot()
