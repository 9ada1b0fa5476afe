"""Mettler Toledo balances, by MT-SICS. Untested on hardware."""

from pyvisa.constants import ControlFlow

from instruments.drivers.link import Wire
from instruments.drivers.roles import Balance

_GRAMS = {"g": 1, "kg": 1000}
_PROBLEMS = {
    "S +": "is overloaded",
    "S -": "is underloaded. Check that its pan is in place",
    "S I": "found no steady weight",
    "ES": "does not know the command S",
    "EL": "cannot weigh now",
}


class MtSics(Balance):
    wire = Wire("\r\n", flow=ControlFlow.xon_xoff)
    model = r"^MT-SICS .+,.+"

    def read_identity(self) -> str:
        replies = {query: self.link.exchange(query, reply=True) for query in ("I2", "I4")}
        if all(reply.startswith(f"{query} A ") for query, reply in replies.items()):
            return "MT-SICS " + ",".join(reply[5:].strip('"') for reply in replies.values())
        return replies["I2"]

    def weight_g(self) -> float:
        def parse(reply: str) -> float:
            if problem := _PROBLEMS.get(" ".join(reply.split())):
                raise self.fault(problem)
            name, status, weight, unit = reply.split()
            if (name, status) != ("S", "S"):
                raise ValueError(reply)
            if unit not in _GRAMS:
                raise self.fault(f"weighs in {unit!a}. Set it to g or kg")
            return round(self.number(weight) * _GRAMS[unit], 6)

        return self.ask("S", parse)
