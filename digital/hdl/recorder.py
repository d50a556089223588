"""The ADC's controller and the `hybrid` encoder together, from sampled voltages to bytes."""

import tempfile
from pathlib import Path

from biohil.core.signals import Floats
from biohil.digital.adc.sar import SarAdc
from biohil.digital.hdl.benches.job import IDLE_CLOCKS, Job, Traffic
from biohil.digital.hdl.generate import generate
from biohil.digital.hdl.simulators import cosim, icarus
from biohil.digital.hdl.simulators.simulation import Simulation, fault
from biohil.digital.targets.protocol import Sink, TargetReport, output_cap

CLOCKS_PER_CODE = 48  # a real board has thousands; this is enough for any signal but loud noise
_ROLES = ("clk", "rst", "out_data", "out_valid", "out_ready", "out_last")


def record(
    adc: SarAdc,
    seed: int,
    volts: Floats,
    step: int,
    sink: Sink,
    traffic: Traffic,
    clocks_per_code: int = CLOCKS_PER_CODE,
) -> TargetReport:
    """Convert and encode `volts`, samples x leads, at a fixed pace that waits for nothing."""
    leads = volts.shape[1]
    with tempfile.TemporaryDirectory(prefix="biohil-") as name:
        folder = Path(name)
        design = generate("recorder", adc.format(leads))
        build = icarus.compile_design(design, folder, bench="biohil.digital.hdl.benches.recorder")
        job = Job(
            roles={port.name: port for port in build.module.ports if port.name in _ROLES},
            constants={"step": step, "period": clocks_per_code * leads},
            folder=folder,
            values=volts.size,
            idle_clocks=IDLE_CLOCKS + clocks_per_code * leads,
            most_bytes=output_cap(volts.size),
            traffic=traffic,
        )
        job.output.touch()
        with Simulation(build) as simulation:
            outcome = simulation.run(cosim.request((job, adc, seed, volts), folder))
        sink(job.output.read_bytes())
    status = outcome.status
    return TargetReport(status.taken // leads, status.seconds, fault=fault(job, outcome))
