"""An instrument that is worked out from others: a differential settlement, a convergence, a twist, a mean."""

from collections.abc import Mapping

from georel_core.base.errors import InputError
from georel_core.instruments.expression import parse
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import Channel, Kind, Quantity, Reference
from georel_core.instruments.raw import Raw
from georel_core.instruments.registry import register


@register
class Formula(Kind):
    """Its inputs are the channels that its formula names, paired in time by ``pairing.paired``."""

    name = "formula"
    noun = "formula"
    panel = "Formulas"
    symbol = "ƒ"
    spellings = r"calculated|computed|derived|virtual"
    inputs = {}
    takes = frozenset({"formula"})
    has_files = False
    shares_scale = False

    def references(self, installation: Installation) -> dict[str, Reference]:
        """By the text in each pair of braces. A channel follows the last colon."""
        references = {}
        for text in parse(installation.formula).names:
            name, colon, channel = text.rpartition(":")
            references[text] = Reference(name.strip(), channel.strip()) if colon else Reference(text)
        return references

    def pair_hours(self, installation: Installation) -> float:
        """Half a day unless it is set, so that one round of levelling pairs up."""
        return 12.0 if installation.pair_hours is None else installation.pair_hours

    def check(self, installation: Installation) -> None:
        """It needs a formula that can be understood."""
        parse(installation.formula)

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """In the unit that is set, or else that of its inputs if it only adds and subtracts them."""
        unit = installation.unit
        if not unit and len(set(units.values())) == 1 and parse(installation.formula).keeps_unit:
            unit = next(iter(units.values()))
        return [Channel("value", "Value", unit)]

    def counts_from_baseline(self, installation: Installation) -> bool:
        """Only if one is chosen."""
        return installation.baseline is not None

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """The formula in each row."""
        expression = parse(installation.formula)
        units = {role: read.unit for role, read in raw.inputs.items()}
        stated = sorted(set(units.values()) - {""})
        if expression.keeps_unit and len(stated) > 1:
            raise InputError(f"its formula mixes {' and '.join(stated)}. Multiply one by its factor.")
        values = expression.evaluate({role: read.values for role, read in raw.inputs.items()})
        unit = self.channels(units, installation)[0].unit
        blanks, names = expression.with_blanks
        raw.step(f"{blanks} = {{}} {unit}", *(raw.inputs[name].values for name in names), values)
        return {"value": Quantity(unit, values)}
