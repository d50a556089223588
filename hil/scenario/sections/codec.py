"""`[codec]`: the reference encoder, and the quality to aim at."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from biohil.codec.catalog import BUILT_IN, built_in
from biohil.codec.protocol import NamedCodec, Param, Params
from biohil.codec.quality import QUALITY_METRICS, Quality, effective_quality, one_quality
from biohil.codec.user import own_codec, split_spec
from biohil.codec.user.output import DEFAULT_TIMEOUT_S, MAX_TIMEOUT_S
from biohil.codec.user.program import Program, ProgramCodec
from biohil.core.errors import InputError, blaming, warn
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import Positive, Section


def _plain_values(params: Any) -> Any:
    for name, value in params.items() if isinstance(params, dict) else ():
        if isinstance(value, bool) or not isinstance(value, Param):
            raise ValueError(f"{name} must be a number or text, not {value!r}")
    return params


Command = Annotated[list[str], Field(min_length=1)]
PlainParams = Annotated[dict[str, Param], BeforeValidator(_plain_values)]


class CodecSection(Section):
    name: str | None = None
    params: PlainParams = Field(default_factory=dict)

    prdn: Positive | None = None
    worst_prdn: Positive | None = None
    prd: Positive | None = None
    cr: Positive | None = None
    max_error: Annotated[int, Field(ge=0)] | None = None
    lossless: bool = False

    encode_command: Command | None = None
    decode_command: Command | None = None
    timeout_s: Annotated[float, Field(gt=0, le=MAX_TIMEOUT_S)] = DEFAULT_TIMEOUT_S

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        try:
            self._quality()
        except InputError as error:
            raise ValueError(error) from None
        if self.decode_command and not self.encode_command:
            raise ValueError("decode_command needs an encode_command")
        if self.encode_command and self.name and (self.name in BUILT_IN or ":" in self.name):
            raise ValueError(f"give encode_command or the codec {self.name!r}, not both")
        return self

    def find(self, search: FileSearch) -> NamedCodec:
        return self._programs(search) or self._named(search)

    def resolve(self, search: FileSearch) -> tuple[NamedCodec, Quality | None, Params]:
        codec = self.find(search)
        asked = self._quality()
        with blaming(f"codec.{'lossless' if self.lossless else asked.metric if asked else 'name'}"):
            quality = effective_quality(codec, asked, self.params)
            if quality and quality.metric != "cr" and not codec.decodes:
                if asked or codec.knob:
                    other_way = f"; give cr or params.{codec.knob.name}" if codec.knob else ""
                    raise InputError(
                        f"{codec.name} has no decoder to measure {quality.metric} with{other_way}"
                    )
                quality = None
        return codec, quality, self.params

    def _quality(self) -> Quality | None:
        asked: dict[str, float | None] = {
            metric: getattr(self, metric) for metric in QUALITY_METRICS
        }
        return one_quality(self.lossless, **asked)

    def _named(self, search: FileSearch) -> NamedCodec:
        name = self.name if self.name is not None else "rice" if self.lossless else "hybrid"
        with blaming("codec.name"):
            if own := split_spec(name):
                file, class_name = own
                timeout_s = self.timeout_s if "timeout_s" in self.model_fields_set else None
                return own_codec(search.find("codec.name", file), class_name, timeout_s)
            return built_in(name)

    def _programs(self, search: FileSearch) -> NamedCodec | None:
        def program(key: str, command: list[str]) -> Program:
            return Program(key, command, search.folder_of(key).absolute(), self.timeout_s)

        if not self.encode_command:
            return None
        if self.name and self.name.endswith(".c"):
            warn(f"codec.encode_command runs, and {self.name} is only its label")
        return ProgramCodec(
            self.name or "program",
            program("codec.encode_command", self.encode_command),
            program("codec.decode_command", self.decode_command) if self.decode_command else None,
        )
