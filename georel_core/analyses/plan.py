"""A sampling plan for the designer's own model."""

from typing import Annotated, Any

from pydantic import Field

from georel_core.analyses.frame.analysis import Analysis, Records
from georel_core.analyses.frame.options import Flag, Options, Seed
from georel_core.analyses.frame.registry import register
from georel_core.base.errors import InputError
from georel_core.base.tables import to_csv
from georel_core.models.runs.plan import MOST_RUNS, PlanCase, plan_rows


class PlanOptions(Options):
    """The command needs ``out``; a program can take the plan as a table."""

    samples: int = Field(200, ge=10, le=MOST_RUNS, title="Runs")
    out: Annotated[str | None, Flag("FILE.csv", required=True)] = None
    seed: Seed = 0


@register
class Plan(Analysis[PlanCase, PlanOptions]):
    """Write a sampling plan for your own model's inputs. `georel example plan` gives a case."""

    name = "plan"
    title = "Sampling plan"
    credit = "three made-up inputs"
    case_type = PlanCase
    options_type = PlanOptions

    def run(self) -> None:
        """Draw the runs."""
        if self.options.out and not self.options.out.lower().endswith(".csv"):
            raise InputError("the plan is a CSV file, so its name must end in .csv.", self.options.out)
        self.rows = plan_rows(self.case, self.options.samples, self.options.seed)

    def headline(self) -> str:
        """What to do with it."""
        return (
            f"{self.options.out or 'The plan'} holds {self.options.samples:,} runs. Add a column for each monitored "
            "value and response, then use georel curve."
        )

    def assumptions(self) -> str:
        """How it was drawn."""
        return f"It is a Latin hypercube with seed {self.options.seed}."

    def records(self) -> dict[str, Records]:
        """The plan."""
        return {"Sampling plan": self.rows}

    def files_out(self) -> dict[str, bytes]:
        """The plan, as CSV."""
        return {self.options.out: to_csv(self.rows)} if self.options.out else {}

    def document(self) -> dict[str, Any]:
        """Where it was written."""
        return {"file": self.options.out, "runs": self.options.samples, "seed": self.options.seed}
