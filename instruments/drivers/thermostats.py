"""Julabo baths, and Espec and Weiss chambers. Untested on hardware."""

from collections.abc import Callable

from pyvisa.constants import ControlFlow, Parity

from instruments.drivers.driver import T
from instruments.drivers.link import Wire
from instruments.drivers.roles import Thermostat
from instruments.drivers.scpi import legible, switch

_RESOLUTION_K = 0.051


class Julabo(Thermostat):
    """The unit must be set to remote control and to °C in its own menu."""

    wire = Wire("\r", 4800, 7, Parity.even, ControlFlow.rts_cts)
    model = "JULABO"
    query_gap_s = 0.01

    def read_identity(self) -> str:
        return self.link.exchange("VERSION", reply=True, gap_s=self.query_gap_s)

    def hold(self, temperature_c: float) -> None:
        with self.lock:
            self._set(f"OUT_SP_00 {temperature_c:.1f}")
            self.confirm("the temperature", temperature_c, self.ask("IN_SP_00", self.number), _RESOLUTION_K)
            self._set("OUT_MODE_05 1")
            if not self.running():
                raise self.fault("did not start. Switch it to remote control in its menu")

    def stop(self) -> None:
        self._set("OUT_MODE_05 0")

    def running(self) -> bool:
        return self.ask("IN_MODE_05", switch)

    def temperature_c(self) -> float:
        return self.ask("IN_PV_00", self.number)

    def check(self) -> None:
        status = self.ask("STATUS", legible)
        if status.startswith("-"):
            raise self.fault(f"reports {status}")

    def _set(self, command: str) -> None:
        with self.lock:
            self.tell(command, gap_s=0.25)
            self.check()


class Espec(Thermostat):
    wire = Wire("\r\n")
    # ROM? names the controller's firmware, not the maker. TYPE? ends in the highest temperature.
    model = r"^(?!NA:).+; .+,\s*\d+(\.\d+)?$"
    query_gap_s = 0.2

    def read_identity(self) -> str:
        return "; ".join(self.link.exchange(query, reply=True, gap_s=self.query_gap_s) for query in ("ROM?", "TYPE?"))

    def hold(self, temperature_c: float) -> None:
        with self.lock:
            self._set(f"TEMP,S{temperature_c:.1f}")
            self.confirm("the temperature", temperature_c, self._temperatures()[1], _RESOLUTION_K)
            self._set("MODE,CONSTANT")
            if not self.running():
                raise self.fault("did not start")

    def stop(self) -> None:
        self._set("MODE,STANDBY")

    def running(self) -> bool:
        return self._monitor()[0] not in ("OFF", "STANDBY")

    def temperature_c(self) -> float:
        return self._temperatures()[0]

    def check(self) -> None:
        if self._monitor()[1]:
            raise self.fault(f"has an alarm: {self.ask('ALARM?', legible).partition(',')[2]}")

    def _temperatures(self) -> tuple[float, float]:
        def parse(reply: str) -> tuple[float, float]:
            actual, wanted, _high, _low = reply.split(",")
            return self.number(actual), self.number(wanted)

        return self.ask("TEMP?", parse)

    def _monitor(self) -> tuple[str, int]:
        def parse(reply: str) -> tuple[str, int]:
            _temperature, *_humidity, mode, alarms = reply.split(",")
            return mode.strip(), int(alarms)

        return self.ask("MON?", parse)

    def _set(self, command: str) -> None:
        def parse(reply: str) -> None:
            if reply.startswith("NA:"):
                raise self.fault(f"refuses {command}: {reply[3:]}")
            if not reply.startswith("OK:"):
                raise ValueError(reply)

        self.ask(command, parse, gap_s=0.5)


class Weiss(Thermostat):
    """The SimServ protocol of Weiss and Vötsch chambers."""

    wire = Wire("\r")
    model = r"^SimServ .+,.+"
    _RUNNING, _ALARM = 2, 8

    def read_identity(self) -> str:
        replies = [self.link.exchange(f"99997¶1¶{item}", reply=True) for item in (1, 3)]
        if all(reply.startswith("1¶") for reply in replies):
            return "SimServ " + ",".join(reply[2:] for reply in replies)
        return replies[0]

    def hold(self, temperature_c: float) -> None:
        with self.lock:
            self._call(str, 11001, 1, f"{temperature_c:.1f}")
            self.confirm("the temperature", temperature_c, self._call(self.number, 11002, 1), _RESOLUTION_K)
            self._call(str, 14001, 1, 1)
            if not self.running():
                raise self.fault("did not start")

    def stop(self) -> None:
        self._call(str, 14001, 1, 0)

    def running(self) -> bool:
        return bool(self._call(int, 10012) & self._RUNNING)

    def temperature_c(self) -> float:
        return self._call(self.number, 11004, 1)

    def check(self) -> None:
        if self._call(int, 10012) & self._ALARM:
            raise self.fault("has an alarm. See its panel")

    def _call(self, read: Callable[[str], T], command: int, *arguments: object) -> T:
        def parse(reply: str) -> T:
            code, _, value = reply.partition("¶")
            if int(code) != 1:
                raise self.fault(f"refuses command {command} with code {code}")
            return read(value)

        return self.ask("¶".join(map(str, (command, 1, *arguments))), parse)
