"""The way to NI-DAQmx, on this computer or behind an NI gRPC device server, and its errors."""

import contextlib
import functools
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Annotated, Any

from pydantic import AfterValidator

from drivers.errors import InstrumentError
from drivers.links.addresses import device_key
from drivers.links.serial_port import Timeout
from drivers.links.traffic import Tap
from drivers.ni.models import Model, model_of
from drivers.settings import Section

LIBRARIES = ("nidaqmx", "nidaqmx.stream_readers", "nidaqmx.stream_writers", "grpc")
WATCHDOG_EXPIRED, CHASSIS_EXPIRED, CHASSIS_IN_USE = -200678, -201478, -201477

_GONE = "the board is unplugged or without power"
_UNSUPPORTED = "the board lacks a feature that the rig file asks for"
_ADVICE = {
    -50103: "the board is busy; close NI MAX's test panels and any other program that uses it",
    -200170: "the board has no such channel; check the name in NI MAX",
    -200220: "there is no such board; see `boilrig instruments` for their names",
    -200077: "the board does not have that range or setting",
    -200197: _UNSUPPORTED,
    -200452: _UNSUPPORTED,
    -200561: "the board cannot give that voltage; check signal_range_v",
    -200576: 'the board has no cold-junction sensor; give cold_junction_c, or use signal "emf"',
    -200662: 'the board has no watchdog; give watchdog_device (its chassis), or watchdog = "none"',
    WATCHDOG_EXPIRED: "its watchdog locked the outputs; reset the board or chassis in NI MAX",
    CHASSIS_EXPIRED: "its watchdog has expired, and the chassis does nothing until it is reset; "
    "`run` and `resume` do that, as does Reset Device in NI MAX",
    CHASSIS_IN_USE: "it cannot start while another task runs on the chassis; close other programs",
    **dict.fromkeys((-200284, -200474), "timeout"),
    **dict.fromkeys((-200279, -200361), "samples were lost"),
    **dict.fromkeys((-201003, -200045, -200324, -88705, -88708, -88709, -88710, -50405), _GONE),
}


def _server(text: str) -> str:
    if not re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}", text.strip()):
        raise ValueError('write HOST:PORT, such as "localhost:31763"')
    return text.strip()


class NiSettings(Section):
    grpc_server: Annotated[str, AfterValidator(_server)] | None = None
    """"HOST:PORT" of an NI gRPC device server, which is reached without TLS. By default, the driver
    on this PC is used."""
    timeout_s: Timeout = 3.0
    """How long to wait for one reply."""

    def resource(self, name: str) -> str:
        return device_key(f"NI {name}" + (f" at {self.grpc_server}" if self.grpc_server else ""))


def is_line(name: str) -> bool:
    return re.fullmatch(r"[\w-]+/port\d+/line\d+", name, re.IGNORECASE) is not None


def device_of(channel: str) -> str:
    return channel.partition("/")[0]


def chassis_of(channel: str) -> str:
    """By NI's own naming, cDAQ1 for cDAQ1Mod2/ai0. A board is its own chassis."""
    return re.sub(r"(?<=.)mod\d+$", "", device_of(channel), flags=re.IGNORECASE)


class DaqmxError(InstrumentError):
    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code


@contextlib.contextmanager
def explained(subject: str) -> Iterator[None]:
    """Turns whatever `nidaqmx` raises into advice about `subject`."""
    from nidaqmx import errors

    try:
        yield
    except errors.DaqNotFoundError:
        raise DaqmxError(
            "the NI-DAQmx driver is not installed; install it from NI "
            "(`python -m nidaqmx installdriver`), or add --simulate"
        ) from None
    except errors.DaqNotSupportedError:
        raise DaqmxError("NI-DAQmx runs only on Windows and Linux") from None
    except errors.RpcError as error:
        raise DaqmxError(
            f"{subject}: the NI gRPC device server does not answer ({error.description}); "
            "check that it is running at grpc_server"
        ) from None
    except errors.DaqError as error:
        cause = _ADVICE.get(error.error_code) or str(error).strip().partition("\n")[0]
        raise DaqmxError(
            f"{subject}: {cause} (NI error {error.error_code})", error.error_code
        ) from None
    except errors.Error as error:
        raise DaqmxError(f"{subject}: {error}") from None


@contextlib.contextmanager
def exchange(tap: Tap, subject: str, request: str) -> Iterator[None]:
    """`explained`, with the call and its failure in the traffic log."""
    tap.sent(f"{subject}: {request}")
    try:
        with explained(subject):
            yield
    except DaqmxError as error:
        tap.remark(str(error))
        raise


class _Impatient:
    """A gRPC channel whose calls have a deadline; `nidaqmx` sets none."""

    def __init__(self, channel: Any, timeout_s: float) -> None:
        self._channel, self._timeout_s = channel, timeout_s

    def unary_unary(self, *arguments: Any, **options: Any) -> Callable[..., Any]:
        call = self._channel.unary_unary(*arguments, **options)
        return functools.partial(call, timeout=self._timeout_s)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)


class Daqmx:
    """Makes tasks, and clears them all on `close`. Use it inside `explained`."""

    def __init__(self, settings: NiSettings) -> None:
        self._tasks: list[Any] = []
        self._channel: Any = None
        if settings.grpc_server:
            import grpc

            options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
            channel = grpc.insecure_channel(settings.grpc_server, options=options)
            self._channel = _Impatient(channel, settings.timeout_s + 0.5)

    def identify(self, name: str) -> str:
        device = self._device(name)
        if device.is_simulated:
            raise DaqmxError(f"{name} is a device simulated by NI MAX; name a real board")
        return f"{name}: {device.product_type}, serial {device.serial_num:X}"

    def product(self, name: str) -> tuple[str, Model]:
        product: str = self._device(name).product_type
        return product, model_of(product)

    def excitations_a(self, name: str) -> list[float]:
        """The currents that it can send through a resistance."""
        return [amps for amps in self._device(name).ai_current_int_excit_discrete_vals if amps > 0]

    def reset(self, name: str) -> None:
        self._device(name).reset_device()

    def task(self, purpose: str) -> Any:
        import nidaqmx

        return self._fresh(purpose, lambda name, **options: nidaqmx.Task(name, **options))

    def line_writer(self, line: str) -> Any:
        from nidaqmx.stream_writers import DigitalSingleChannelWriter

        task = self.task(line)
        task.do_channels.add_do_chan(line)
        return DigitalSingleChannelWriter(task.out_stream)

    def watchdog(self, device: str, timeout_s: float) -> Any:
        from nidaqmx.system.watchdog import WatchdogTask

        return self._fresh(
            f"{device} watchdog",
            lambda name, **options: WatchdogTask(device, name, timeout_s, **options),
        )

    def close(self) -> None:
        tasks, self._tasks = self._tasks, []
        for task in reversed(tasks):
            try:
                with explained("closing"):
                    task.close()
            except DaqmxError as error:
                # The lost board has been reported; the library would add that it was not closed.
                warnings.filterwarnings("ignore", "Task of name .* was not explicitly closed")
                if self._channel and not error.code:
                    break  # each of the others would wait out its own deadline
        if self._channel:
            self._channel.close()

    def _fresh(self, purpose: str, make: Callable[..., Any]) -> Any:
        """The local driver clears a dead process's tasks, but a server keeps them running.

        There a task has a fixed name, by which its successor finds it and clears it.
        """
        name = ""
        if self._channel:
            name = "boilrig_" + re.sub(r"\W", "_", purpose.lower())
            make(name, grpc_options=self._options(name)).close()
        self._tasks.append(make(name, grpc_options=self._options(name)))
        return self._tasks[-1]

    def _device(self, name: str) -> Any:
        from nidaqmx.system import Device

        return Device(name, grpc_options=self._options(""))

    def _options(self, name: str) -> Any:
        import nidaqmx

        return nidaqmx.GrpcSessionOptions(self._channel, name) if self._channel else None
