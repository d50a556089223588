"""The encoder on every target, and the reference's stream decoded again."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from biohil.codec import metrics
from biohil.codec.recording import Recording
from biohil.codec.roundtrip import RoundTrip, measure
from biohil.core.checks import Check, Undefined
from biohil.core.files import sha256
from biohil.digital.targets.compare import ByteMismatch, Mismatch
from biohil.hil.results.chain import Moment
from biohil.hil.results.stage import Fingerprint
from biohil.hil.runs.chain.stage import Chain, Locator, Output, Stage
from biohil.hil.runs.encoding import Encoded

DECODED = "decoded.npy"  # the codes as they come out at the far end


@dataclass(frozen=True, kw_only=True)
class Coded(Output):
    encoded: Encoded
    stream: Path

    def fingerprint(self) -> Fingerprint:
        decoded = self.stream.with_name(DECODED)
        decoded_sha256 = sha256(decoded) if decoded.exists() else None
        return Fingerprint(sha256=self.encoded.reference.sha256, decoded_sha256=decoded_sha256)


def _run(chain: Chain) -> Output:
    encoding, recording, stream = chain.plan.encoding, chain.recording, chain.folder / "stream.bhs"
    encoded = encoding.encode(recording, stream, chain.start, keep=chain.folder)
    decoded = (chain.scratch if chain.plan.link else chain.folder) / DECODED
    trip = measure(stream, recording, encoding.codec, decoded)
    cause = trip.decoded.reason if isinstance(trip.decoded, Undefined) else ""
    lost = trip.overall["lost_samples"]
    is_whole = Check(
        "lost_samples", lost, max=0, cause="" if isinstance(lost, Undefined) else cause
    )
    return Coded(
        trip.decoded,
        "Decoded codes",
        chain.referred(trip.decoded),
        metrics=trip.metrics,
        by_lead={name: [lead[name] for lead in trip.leads] for name in trip.leads[0]},
        checks=[is_whole] if encoding.codec.decodes else [],
        bit_exactness=[
            Check(f"{c.output.target}.bit_exact", int(c.bit_exact), min=1, cause=c.problem)
            for c in encoded.comparisons
        ],
        locators=dict(_locators(recording, trip, encoded)),
        encoded=encoded,
        stream=stream,
    )


def _locators(
    recording: Recording, trip: RoundTrip, encoded: Encoded
) -> Iterator[tuple[str, Locator]]:
    for each in encoded.comparisons:
        yield f"{each.output.target}.bit_exact", partial(_mismatch, each.mismatch, recording)
    decoded = trip.decoded
    if isinstance(decoded, Undefined):
        return

    def largest_error(lead: int) -> Moment:
        at_s = None
        if trip.leads[lead]["max_error"]:
            at_s = metrics.largest_error_at(recording, decoded, lead) / recording.rate_hz
        return Moment(lead, at_s, "The codec's error is largest")

    def worst_window(lead: int) -> Moment:
        at_s = metrics.worst_window_at(recording, decoded, lead) / recording.rate_hz
        return Moment(lead, at_s, f"The worst {metrics.WORST_WINDOW_S} s start")

    for name in metrics.DISTORTION_METRICS:
        yield name, worst_window if name == "worst_prdn" else largest_error


def _mismatch(mismatch: Mismatch | None, recording: Recording, _: int) -> Moment | None:
    if not (isinstance(mismatch, ByteMismatch) and mismatch.location):
        return None
    frame = mismatch.location.frame
    return Moment(frame.channel, frame.first / recording.rate_hz, "The first wrong frame starts")


STAGE = Stage("codec", "Codec", _run)
