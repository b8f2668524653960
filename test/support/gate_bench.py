"""The real gate, with every input played by hand."""

from alks_stack.core.config import Config
from alks_stack.core.function import Setup
from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.system import Mode, SystemState
from alks_stack.core.types.vehicle import Chassis, MotionRequest, Source
from alks_stack.driving.control.gate import Gate

CYCLE = 0.02
DRIVING = MotionRequest(0.0, True, 0.5, 0.002, 0.001)
STOPPING = MotionRequest(0.0, True, -2.0, hazard=True)
FULL_BRAKING = MotionRequest(0.0, True, -8.8, emergency=True)


class GateBench:
    """Each input is sent every cycle until it is silenced; its last message then stays."""

    def __init__(self, mode=Mode.OFF, speed=50 / 3.6):
        self.gate, self.now = Gate(Setup(Config())), 30.0
        idle = MotionRequest(0.0)
        self.sent = {"system": SystemState(0.0, mode, speed=speed), "planner": DRIVING}
        self.sent |= {"mrm": idle}
        self.sent |= {"aebs": idle, "chassis": Chassis(0.0, speed), "cabin": Cabin(0.0)}
        self.held = dict.fromkeys(self.sent)

    def send(self, **messages):
        self.sent |= messages
        return self

    def change(self, name, **fields):
        return self.send(**{name: self.sent[name]._replace(**fields)})

    def silence(self, *names):
        for name in names or list(self.sent):
            del self.sent[name]
        return self

    def run(self, duration=CYCLE):
        self.commands = []
        for _ in range(round(duration / CYCLE)):
            self.now += CYCLE
            self.held |= {name: m._replace(stamp=self.now) for name, m in self.sent.items()}
            self.commands.append(self.gate.step(self.now, **self.held)[0])
        return self.commands[-1]

    def activate(self):
        self.run()
        assert self.change("system", mode=Mode.ACTIVE).run().source is Source.PLANNER
        return self

    def tell_speed(self, speed):
        """Every source says so."""
        return self.change("chassis", speed=speed).change("system", speed=abs(speed))

    def jump_clock(self, to):
        self.now, self.held = to, dict.fromkeys(self.held)
        self.gate.clock_restarted(to)
        return self.gate.step(to, **self.held)[0]
