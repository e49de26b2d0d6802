"""Means, worst ratios and confidence intervals, for each setting and method and for each method overall."""

from collections import Counter, defaultdict
from typing import Any

from relayopt.studies.definition import Study
from relayopt.studies.estimates import Quotient
from relayopt.studies.plan import Case, Trial
from relayopt.studies.rows import Row, baseline_row, found, maximises, measured

OVERALL = "(all)"
_ENDS = ("low", "high")


class _Tally:
    """The runs of one method in one setting. A failed run is counted, and enters no mean."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.spaces: set[str] = set()
        self.extremes: dict[str, float] = {}
        self.quotients: defaultdict[str, Quotient] = defaultdict(Quotient)

    def add(self, study: Study, unit: Any, trial: Trial, row: Row, baseline: Row | None) -> None:
        self.spaces.add(row["space"])
        self.counts.update(runs=1, failed=not found(row))
        if not found(row):
            return
        for name in (*measured(study), "seconds", "cpu_seconds"):
            if row[name] is None:
                continue
            self.quotients[name].add(unit, row[name])
            self._extreme(f"{name}_max", row[name])
            if baseline is not None and name in study.kind.compared and baseline[name] is not None:
                self.quotients[f"{name}_vs_baseline"].add(unit, row[name], baseline[name])
        if "ratio_low" not in row:
            return
        self.counts.update(rated=1, proven=row["optimum"] == "proven")
        value = _objective(study, row)
        for end, other in zip(_ENDS, reversed(_ENDS), strict=True):
            self.quotients[f"optimum_mean_{end}"].add(unit, row[f"optimum_{end}"])
            self.quotients[f"ratio_mean_{end}"].add(unit, row[f"ratio_{end}"])
            self.quotients[f"ratio_of_means_{end}"].add(unit, value, row[f"optimum_{other}"])
            self._extreme(f"ratio_worst_{end}", row[f"ratio_{end}"], least=maximises(trial.task))

    def figures(self, study: Study) -> Row:
        row: Row = {"space": ", ".join(sorted(self.spaces)), "runs": self.counts["runs"]}
        row["failed"] = self.counts["failed"]
        quotients, confidence = self.quotients, study.confidence
        for name in (*measured(study), "seconds", "cpu_seconds"):
            row[f"{name}_mean"] = quotients[name].value
            row[f"{name}_ci_low"], row[f"{name}_ci_high"] = quotients[name].interval(confidence)
            row[f"{name}_max"] = self.extremes.get(f"{name}_max")
            if study.baseline is not None and name in study.kind.compared:
                relative = f"{name}_vs_baseline"
                row[relative] = quotients[relative].value
                row[f"{relative}_ci_low"], row[f"{relative}_ci_high"] = quotients[relative].interval(confidence)
        if study.rated_seeds:
            row |= {"rated": self.counts["rated"], "proven": self.counts["proven"]}
            for name in ("optimum_mean", "ratio_mean", "ratio_of_means"):
                row |= {f"{name}_{end}": quotients[f"{name}_{end}"].value for end in _ENDS}
            # The true mean ratio lies between the two means, so each end of its interval comes from one of them.
            for side, end in enumerate(_ENDS):
                row[f"ratio_ci_{end}"] = quotients[f"ratio_mean_{end}"].interval(confidence)[side]
            row |= {f"ratio_worst_{end}": self.extremes.get(f"ratio_worst_{end}") for end in _ENDS}
        return row

    def _extreme(self, name: str, value: float, least: bool = False) -> None:
        self.extremes[name] = (min if least else max)(self.extremes.get(name, value), value)


class Summary:
    """`worst` holds each method's worst run and `first_failure` its first failed one, with their rows."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._groups: defaultdict[tuple[Any, ...], _Tally] = defaultdict(_Tally)
        self._overall: defaultdict[str, _Tally] = defaultdict(_Tally)
        self._badness: dict[str, tuple[float, ...]] = {}
        self.worst: dict[str, tuple[Trial, Row]] = {}
        self.first_failure: dict[str, tuple[Trial, Row]] = {}
        self.statuses: Counter[str] = Counter()
        self.contradicted = 0

    def add(self, case: Case, rows: list[Row]) -> None:
        study = self._study
        baseline = baseline_row(study, rows)
        setting = (case.group, *(case.labels.get(name) for name in study.parameters))
        for trial, row in zip(case.trials, rows, strict=True):
            for tally in (self._groups[*setting, trial.name], self._overall[trial.name]):
                tally.add(study, case.unit, trial, row, baseline)
            self.statuses[row["status"]] += 1
            self.contradicted += row.get("optimum") == "contradicted"
            if not found(row) or row.get("optimum") == "contradicted":
                self.first_failure.setdefault(trial.name, (trial, row))
            elif (badness := self._rank(trial, row)) > self._badness.get(trial.name, ()):
                self._badness[trial.name], self.worst[trial.name] = badness, (trial, row)

    def rows(self) -> list[Row]:
        study = self._study
        blank = (OVERALL, *(None for _ in study.parameters))
        tallies = [*self._groups.items(), *(((*blank, name), tally) for name, tally in self._overall.items())]
        names = ("instance", *study.parameters, "method")
        return [dict(zip(names, key, strict=True)) | tally.figures(study) for key, tally in tallies]

    def _rank(self, trial: Trial, row: Row) -> tuple[float, ...]:
        """The worst run has the worst ratio that is certain; without any ratio, the worst value."""
        value = _objective(self._study, row)
        low, high = row.get("ratio_low"), row.get("ratio_high")
        if low is None or high is None:
            return 0, -value if maximises(trial.task) else value
        return (1, -high, -low) if maximises(trial.task) else (1, low, high)


def _objective(study: Study, row: Row) -> float:
    return next(row[name] for name in study.measures if row[name] is not None)
