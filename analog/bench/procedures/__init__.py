"""The bench's tests. To add one, write its module, list it here and declare its metrics."""

from biohil.analog.bench.procedure import Procedure
from biohil.analog.bench.procedures.common_mode import CommonMode
from biohil.analog.bench.procedures.defibrillator import Defibrillator
from biohil.analog.bench.procedures.dynamic_range import DynamicRange
from biohil.analog.bench.procedures.input_loss import InputLoss
from biohil.analog.bench.procedures.lead_weights import LeadWeights
from biohil.analog.bench.procedures.margins import Margins
from biohil.analog.bench.procedures.noise import Noise
from biohil.analog.bench.procedures.overload import Overload
from biohil.analog.bench.procedures.pacemaker import Pacemaker
from biohil.analog.bench.procedures.patient_current import PatientCurrent
from biohil.analog.bench.procedures.pulses import Impulse, Step
from biohil.analog.bench.procedures.ratings import WithinRatings
from biohil.analog.bench.procedures.response import Sines, Triangle
from biohil.analog.bench.procedures.supply import Supply

ALWAYS: tuple[type[Procedure], ...] = (Sines, Noise, Supply, Margins, LeadWeights)
# Made where a profile has its table, or a limit names one of its metrics.
ON_REQUEST: tuple[type[Procedure], ...] = (
    CommonMode,
    InputLoss,
    Triangle,
    DynamicRange,
    Overload,
    PatientCurrent,
    WithinRatings,
    Defibrillator,
    Pacemaker,
)
FOR_EXPORT: tuple[type[Procedure], ...] = (Impulse, Step)
