"""Keysight's 34461A multimeter, and its 34970A and DAQ970A scanners. Untested on hardware."""

from collections.abc import Callable

from pyvisa.constants import ControlFlow

from instruments.drivers.driver import ATTEMPTS
from instruments.drivers.link import Wire
from instruments.drivers.roles import Meter, Thermometer
from instruments.drivers.scpi import Scpi, legible

# The range of 10 V is too small for a battery on charge, and autoranging would delay a timed reading.
_RANGE_V = 100


class _Keysight(Scpi):
    _configured: tuple[str, ...] = ()

    def read_identity(self) -> str:
        # A new connection may follow a power cut, which resets the configuration.
        self._configured = ()
        return super().read_identity()

    def _read(self, configuration: tuple[str, ...], verify: Callable[[], None]) -> float:
        def attempt() -> float:
            if self._configured != configuration:
                self._configured = ()
                self.send(*configuration)
                verify()
                self._configured = configuration
            return self._query("READ?", self.number)

        return self._attempt("READ?", attempt, ATTEMPTS)


class Keysight34461A(_Keysight, Meter):
    model = r"(Keysight|Agilent).*,\s*3446[15]A"

    def voltage_v(self, at: int | None) -> float:
        return self._read(
            (f"CONF:VOLT:DC {_RANGE_V}", "VOLT:DC:NPLC 0.2"),
            lambda: self.confirm("the range", _RANGE_V, self.setting("VOLT:DC:RANG"), 0),
        )


class Keysight34970A(_Keysight, Thermometer):
    """Each input is read as a scan of its own, so that a reply cannot be matched to the wrong one."""

    wire = Wire(flow=ControlFlow.xon_xoff)
    model = r",\s*(3497[02]A|DAQ97[03]A)"
    inputs = True

    def voltage_v(self, at: int | None) -> float:
        return self._scan(at, f"CONF:VOLT:DC {_RANGE_V},")

    def temperature_c(self, at: int | None, thermocouple: str) -> float:
        # Without the check, a broken thermocouple reads as a plausible temperature.
        return self._scan(at, f"CONF:TEMP TC,{thermocouple},", "UNIT:TEMP C,", "SENS:TEMP:TRAN:TC:CHECK ON,")

    def _scan(self, at: int | None, *settings: str) -> float:
        def verify() -> None:
            if not self.ask("ROUT:SCAN?", legible).endswith(f"(@{at})"):
                raise self.fault(f"does not scan input {at}")

        # CONF replaces the scan list, so the list comes last.
        return self._read(tuple(f"{setting}(@{at})" for setting in (*settings, "ROUT:SCAN ")), verify)
