"""The words for each way in which a design can break its plan. Every bench and the monitor use them."""

from typing import NamedTuple

from hwmodel.dut.plan import Bus, Lanes, Plan, Rule
from hwmodel.dut.roles import Role
from hwmodel.errors import counted


class Failure(NamedTuple):
    """What went wrong, and what to do about it. A message has the cycle between the two."""

    problem: str
    cure: str = ""

    def at(self, when: str) -> str:
        """Return the whole message. `when` is as in "in cycle 7"."""
        return f"{self.problem} {when}; {self.cure}" if self.cure else f"{self.problem} {when}"


def _broken(rule: Rule, problem: str, cure: str = "") -> Failure:
    allow = f"set {rule} = false under [rules] in a design file"
    return Failure(f"rule {rule}: {problem}", f"{cure}, or {allow}" if cure else f"to allow it, {allow}")


class Failures:
    """The failures of one design, with its own names for its pins."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._valid = plan.pin_name(Role.OUT_VALID)
        self._ready = plan.pin_name(Role.OUT_READY)

    def unknown(self, role: str) -> Failure:
        """A control pin is x or z."""
        pin = self._plan.pin_name(role).removeprefix("!")
        return Failure(f"{pin} is unknown (x or z)", "reset what drives it, and check the level of the reset")

    def valid_before_ready(self) -> Failure:
        """Nothing comes while the sink waits for valid."""
        problem = f"{self._valid} waits for {self._ready}, so a sink that waits for {self._valid} is stuck"
        return _broken(Rule.VALID_BEFORE_READY, problem)

    def valid_holds(self) -> Failure:
        """A beat is withdrawn."""
        return _broken(Rule.VALID_HOLDS, f"{self._valid} fell before {self._ready} took its beat")

    def data_holds(self) -> Failure:
        """A beat changes while it waits."""
        return _broken(Rule.DATA_HOLDS, f"the outputs changed while {self._valid} waited for {self._ready}")

    def flag(self, role: str, level: int) -> Failure:
        """A flag has the given level, and should have the other."""
        beat = Role(role).partition(".")[2].replace("row_", "row's ")
        place = f"on a beat that is not a {beat}" if level else f"on a {beat} beat"
        return _broken(Rule.FLAGS, f"{self._plan.pin_name(role)} is {level} {place}", "check `beat` and `frame`")

    def early_announcement(self) -> Failure:
        """A `first` flag with a lead announces a beat that is not a first one."""
        return _broken(Rule.FLAGS, f"{self._plan.pin_name(Role.OUT_FIRST)} announced a result inside another")

    def index(self, side: str = "out") -> Failure:
        """An index is out of range, repeated, or out of turn."""
        pin = self._plan.pin_name(f"{side}.index")
        if side == "in":
            return Failure(f"{pin} repeats a beat of this input, or is over {self._plan.inputs.beats - 1},")
        if self._plan.index_places_outputs:
            return Failure(f"{pin} repeats a beat of this result, or is over {self._plan.outputs.beats - 1},")
        return _broken(Rule.FLAGS, f"{pin} is not the number of this beat in its frame")

    def padding(self, bus: Bus, lanes: Lanes) -> Failure:
        """The bits of a lane beside its value are wrong."""
        wanted = "its sign" if lanes.is_signed and lanes.pad == "sign" else "zeros"
        problem = f"{lanes.bits.text} does not hold {bus.name} extended by {wanted}"
        return _broken(Rule.PADDING, problem, "look for an overflow, give the pin its `pad`")

    def out_of_turn(self) -> Failure:
        """A beat comes although ready was low `ready_latency` cycles before."""
        cycles = counted(self._plan.outputs.timing.ready_latency, "cycle")
        return Failure(f"{self._valid} is high although {self._ready} was low {cycles} before,")

    def without_credit(self) -> Failure:
        """Results go on coming although the ready of a `burst` stays low."""
        problem = f"a result begins although {self._ready} has been low since before the previous input,"
        return Failure(problem, f"if the design need not heed {self._ready}, tie that pin")

    def output_gap(self) -> Failure:
        """Valid falls inside a result that should be gapless."""
        return Failure(f"{self._valid} fell inside a result", "drop `gapless` under [out] if it may")

    def wrong_latency(self, level: int) -> Failure:
        """Valid has the given level, where the fixed latency gives it the other."""
        return Failure(f"{self._valid} is {level}, where a latency of {self._plan.latency} makes it {1 - level},")

    def time_out_cure(self) -> str:
        """What to look at if nothing moves."""
        return "if no result came at all, check the level of the reset and the roles of the handshake"

    def too_many_outputs(self) -> Failure:
        """A result comes when every input has had its own."""
        return Failure("too many outputs: a result with no input", f"check what drives {self._valid}")
