"""An NI gRPC device server for emulated boards: its client is the real `nidaqmx` package."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import grpc
from nidaqmx import constants
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx.utils import unflatten_channel_string

from drivers.sim.emulators.ni_boards import Boards, Channel, NiError, Task
from drivers.sim.emulators.transport import LOOPBACK

Fields = dict[str, Any] | None

_TASK_NAME, _TASK_CHANNELS, _CHANNELS_TO_READ = 4726, 4723, 6179
_CHANNEL_TYPE, _MEASUREMENT, _TC_TYPE, _CJC_SOURCE = 6271, 1685, 0x1050, 0x1035
_ADC_TIMING, _DETECT_OPEN, _ANY_OPEN, _OPEN_CHANNELS = 0x29F9, 0x2F72, 10902, 10903
_PRODUCT, _SERIAL, _SIMULATED, _MAJOR_VERSION = 0x631, 0x632, 0x22CA, 0x1272
_EXCITATIONS, _RESISTANCE_WIRES = 0x29CB, 0x1881
_UNSUPPORTED = -200452


class NiServer:
    """Its methods in CamelCase are the calls that it serves; gRPC refuses any other."""

    def __init__(self, boards: Boards, port: int = 0) -> None:
        self.boards = boards
        self.observe: Callable[[str, Any], None] | None = None
        self._lock = threading.Lock()
        self._server = grpc.server(ThreadPoolExecutor(4), options=[("grpc.so_reuseport", 0)])
        service = messages.DESCRIPTOR.services_by_name["NiDAQmx"]
        handlers = {m.name: self._handler(m.name) for m in service.methods if hasattr(self, m.name)}
        self._server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(service.full_name, handlers)]
        )
        self.port: int = self._server.add_insecure_port(f"{LOOPBACK}:{port}")
        self.address = f"{LOOPBACK}:{self.port}"

    def __enter__(self) -> Self:
        self._server.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.stop(0).wait(2.0)

    def tick(self) -> None:
        if self._lock.acquire(timeout=0.1):  # a silent input must not hold up the caller
            try:
                self.boards.tick()
            finally:
                self._lock.release()

    def _handler(self, name: str) -> Any:
        response = getattr(messages, f"{name}Response")

        def handle(request: Any, context: Any) -> Any:
            if self.observe:
                self.observe(name, request)
            try:
                if name == "ReadAnalogF64":  # converting holds up no other call
                    self._convert(request)
                with self._lock:
                    return response(**(getattr(self, name)(request) or {}))
            except NiError as error:
                context.set_trailing_metadata((("ni-error", str(error.args[0])),))
                return context.abort(grpc.StatusCode.UNKNOWN, "refused by the emulated board")

        return grpc.unary_unary_rpc_method_handler(
            handle, getattr(messages, f"{name}Request").FromString, response.SerializeToString
        )

    def _convert(self, request: Any) -> None:
        needed_s = request.num_samps_per_chan * self.boards.sweep_s(self._task(request))
        time.sleep(min(needed_s, request.timeout))
        if needed_s > request.timeout:
            raise NiError(-200284)

    def _task(self, request: Any) -> Task:
        if request.task.name not in self.boards.tasks:
            raise NiError(-200088)
        return self.boards.tasks[request.task.name]

    def _channel(self, request: Any) -> Channel:
        for channel in self._task(request).channels:
            if channel.name in unflatten_channel_string(request.channel):
                return channel
        raise NiError(-200486)

    def _open(self, request: Any, task: Task) -> Fields:
        """A name that is in use attaches to that task."""
        name = request.session_name or f"task {time.monotonic_ns()}"
        new = self.boards.tasks.setdefault(name, task) is task
        return {"task": {"name": name}, "new_session_initialized": new}

    def _add_inputs(self, request: Any, measures: str, usage: Any, **more: Any) -> list[Channel]:
        attributes = {
            _CHANNEL_TYPE: constants.ChannelType.ANALOG_INPUT.value,
            _MEASUREMENT: usage.value,
        }
        channels = [
            Channel(
                name,
                measures,
                request.min_val,
                request.max_val,
                attributes=dict(attributes),
                **more,
            )
            for name in unflatten_channel_string(request.physical_channel)
        ]
        for channel in channels:
            self.boards.add(self._task(request), "ai", channel)
        return channels

    def _device_attribute(self, request: Any, known: dict[int, Any]) -> Fields:
        self.boards.require(request.device_name)
        return {"value": _known(known, request)}

    def GetSystemInfoAttributeUInt32(self, request: Any) -> Fields:
        return {"value": 25 if request.attribute_raw == _MAJOR_VERSION else 0}

    def GetDeviceAttributeString(self, request: Any) -> Fields:
        return self._device_attribute(request, {_PRODUCT: self.boards.product(request.device_name)})

    def GetDeviceAttributeUInt32(self, request: Any) -> Fields:
        return self._device_attribute(request, {_SERIAL: 0})

    def GetDeviceAttributeBool(self, request: Any) -> Fields:
        return self._device_attribute(request, {_SIMULATED: self.boards.simulated})

    def GetDeviceAttributeDoubleArray(self, request: Any) -> Fields:
        currents_a = self.boards.excitations_a(request.device_name)
        return self._device_attribute(request, {_EXCITATIONS: currents_a})

    def ResetDevice(self, request: Any) -> None:
        self.boards.require(request.device_name)
        self.boards.reset(request.device_name)

    def CreateTask(self, request: Any) -> Fields:
        return self._open(request, Task())

    def ClearTask(self, request: Any) -> None:
        self.boards.tasks.pop(request.task.name, None)

    def StartTask(self, request: Any) -> None:
        self.boards.start(self._task(request))

    def StopTask(self, request: Any) -> None:
        self._task(request).running = False

    def GetTaskAttributeString(self, request: Any) -> Fields:
        names = ", ".join(channel.name for channel in self._task(request).channels)
        return {"value": _known({_TASK_NAME: request.task.name, _TASK_CHANNELS: names}, request)}

    def CreateAIThrmcplChan(self, request: Any) -> None:
        built_in = request.cjc_source_raw == constants.CJCSource.BUILT_IN.value
        if built_in and "cold-junction" in self.boards.lacks:
            raise NiError(-200576)
        if request.units_raw != constants.TemperatureUnits.DEG_C.value:
            raise NiError(-200077)
        for channel in self._add_inputs(
            request,
            constants.ThermocoupleType(request.thermocouple_type_raw).name,
            constants.UsageTypeAI.TEMPERATURE_THERMOCOUPLE,
            junction_c=None if built_in else request.cjc_val,
        ):
            channel.attributes[_TC_TYPE] = request.thermocouple_type_raw
            channel.attributes[_CJC_SOURCE] = request.cjc_source_raw

    def CreateAIVoltageChan(self, request: Any) -> None:
        self._add_inputs(request, "V", constants.UsageTypeAI.VOLTAGE)

    def CreateAICurrentChan(self, request: Any) -> None:
        internal = constants.CurrentShuntResistorLocation.INTERNAL.value
        if request.shunt_resistor_loc_raw == internal and "shunt" in self.boards.lacks:
            raise NiError(-200077)
        self._add_inputs(request, "A", constants.UsageTypeAI.CURRENT)

    def CreateAIRTDChan(self, request: Any) -> None:
        if request.rtd_type_raw != constants.RTDType.PT_3851.value:
            raise NiError(-200077)
        self.CreateAIResistanceChan(request, request.r0)

    def CreateAIResistanceChan(self, request: Any, rtd_ohm: float | None = None) -> None:
        internal = request.current_excit_source_raw == constants.ExcitationSource.INTERNAL.value
        for channel in self._add_inputs(
            request,
            "Ω",
            constants.UsageTypeAI.RESISTANCE,
            wires=request.resistance_config_raw,  # NI's numbers for them are 2, 3 and 4
            excitation_a=request.current_excit_val if internal else None,
            rtd_ohm=rtd_ohm,
        ):
            channel.attributes[_RESISTANCE_WIRES] = channel.wires

    def CreateDIChan(self, request: Any) -> None:
        self.boards.add(self._task(request), "di", Channel(request.lines, "line"))

    def ReadDigitalLines(self, request: Any) -> Fields:
        levels = bytes(map(int, self.boards.read(self._task(request))))
        return {"read_array": levels, "samps_per_chan_read": 1, "num_bytes_per_samp": 1}

    def CreateAOVoltageChan(self, request: Any) -> None:
        channel = Channel(request.physical_channel, "", request.min_val, request.max_val)
        self.boards.add(self._task(request), "ao", channel)

    def CreateDOChan(self, request: Any) -> None:
        self.boards.add(self._task(request), "do", Channel(request.lines))

    def GetChanAttributeInt32(self, request: Any) -> Fields:
        self.boards.verify(self._task(request))
        channel = self._channel(request)
        return {
            "value_raw": _known(channel.attributes | {_ADC_TIMING: channel.adc_timing}, request)
        }

    def SetChanAttributeInt32(self, request: Any) -> None:
        if request.attribute_raw != _ADC_TIMING:
            raise NiError(_UNSUPPORTED)
        self._channel(request).adc_timing = request.value_raw

    def GetChanAttributeBool(self, request: Any) -> Fields:
        return {"value": _known({_DETECT_OPEN: self._channel(request).detects_open}, request)}

    def SetChanAttributeBool(self, request: Any) -> None:
        channel = self._channel(request)
        if request.attribute_raw != _DETECT_OPEN or not self.boards.can_switch_detection(channel):
            raise NiError(_UNSUPPORTED)
        channel.detects_open = request.value

    def ReadAnalogF64(self, request: Any) -> Fields:
        task, count = self._task(request), request.num_samps_per_chan
        sweeps = [self.boards.read(task) for _ in range(count)]
        by_channel = [value for values in zip(*sweeps, strict=True) for value in values]
        return {"read_array": by_channel, "samps_per_chan_read": count}

    def GetReadAttributeBool(self, request: Any) -> Fields:
        task = self._task(request)
        _known({_ANY_OPEN: True}, request)
        task.reported_open, task.seen_open = task.seen_open, set()
        return {"value": bool(task.reported_open)}

    def GetReadAttributeString(self, request: Any) -> Fields:
        task = self._task(request)
        lists = {
            _CHANNELS_TO_READ: [channel.name for channel in task.channels],
            _OPEN_CHANNELS: sorted(task.reported_open),
        }
        return {"value": ", ".join(_known(lists, request))}

    def WriteAnalogScalarF64(self, request: Any) -> None:
        self.boards.write(self._task(request), [request.value])

    def WriteDigitalLines(self, request: Any) -> Fields:
        self.boards.write(self._task(request), list(request.write_array))
        return {"samps_per_chan_written": 1}

    def CreateWatchdogTimerTaskEx(self, request: Any) -> Fields:
        self.boards.require(request.device_name)
        if not self.boards.has_watchdog(request.device_name):
            raise NiError(-200662)
        return self._open(
            request, Task(device=request.device_name.lower(), timeout_s=request.timeout)
        )

    def CfgWatchdogAOExpirStates(self, request: Any) -> None:
        names = unflatten_channel_string(request.channel_names.lower())
        self._task(request).safe_states |= zip(names, request.expir_state_array, strict=True)

    def CfgWatchdogDOExpirStates(self, request: Any) -> None:
        names = unflatten_channel_string(request.channel_names.lower())
        levels = (float(s == constants.Level.HIGH.value) for s in request.expir_state_array)
        self._task(request).safe_states |= zip(names, levels, strict=True)

    def ControlWatchdogTask(self, request: Any) -> None:
        task = self._task(request)
        self.boards.tick()
        if request.action_raw == constants.WDTTaskAction.CLEAR_EXPIRATION.value:
            self.boards.clear_expiry(task.device)
        task.fed_at = time.monotonic()

    def GetWatchdogAttributeBool(self, request: Any) -> Fields:
        self.boards.tick()
        return {"value": self._task(request).device in self.boards.expired}


def _known(attributes: dict[int, Any], request: Any) -> Any:
    if request.attribute_raw not in attributes:
        raise NiError(_UNSUPPORTED)
    return attributes[request.attribute_raw]
