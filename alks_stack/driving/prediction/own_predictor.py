"""A user's class as the planner's `Predictor`. The MRM and the AEBS keep the shipped one."""

from math import isfinite

from alks_stack.driving.parts.conforming import BadValueError, refuse_nan
from alks_stack.driving.parts.part_process import PartProcess
from alks_stack.driving.parts.worker import Stage
from alks_stack.driving.prediction.frenet_scene import FrenetScene
from alks_stack.driving.prediction.predicted_object import PredictedObject
from alks_stack.driving.prediction.predictor import Predictor

_ROUNDING = 0.05  # by which probabilities may miss 1


def _check(predictions: list[PredictedObject], _now: float, scene: FrenetScene) -> None:
    if [each.obj for each in predictions] != scene.objects:
        raise BadValueError("predictions that are not of the scene's objects, in their order")
    for each in predictions:
        refuse_nan(each.hypotheses, "hypotheses")
        shares = [hypothesis.probability for hypothesis in each.hypotheses]
        if not abs(sum(shares) - 1) <= _ROUNDING or min(shares) < 0:
            raise BadValueError("probabilities that do not sum to 1")
        if shares != sorted(shares, reverse=True):
            raise BadValueError("hypotheses that do not begin with the most probable")
        for *_, along, across in each.hypotheses:
            if not isfinite(along.speed + along.accel + sum(across._replace(end=0.0))):
                raise BadValueError("a hypothesis with an infinite position or speed")


PREDICTION = Stage("prediction", Predictor.predict, _check, deadline=0.04)


class OwnPredictor(PartProcess):
    """Its method raises PartError."""

    def predict(self, now: float, scene: FrenetScene) -> list[PredictedObject]:
        predictions: list[PredictedObject] = self.call(now, scene)
        pairs = zip(predictions, scene.objects, strict=True)
        return [prediction._replace(obj=obj) for prediction, obj in pairs]
