"""`predictor_node`: runs a model on live topics."""

import time
from collections import Counter
from functools import partial
from typing import Any

from rclpy import Context
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_srvs.srv import Trigger

from stl_predictor.errors import OptionError, StlPredictorError
from stl_predictor.ros import parameters
from stl_predictor.ros.clock import Ticker
from stl_predictor.ros.health import Health
from stl_predictor.ros.predictor.live import LivePredictor, notice
from stl_predictor.ros.predictor.loading import Loaded, load
from stl_predictor.ros.predictor.outputs import Outputs
from stl_predictor.ros.process import run_node
from stl_predictor.ros.settings import PredictorSettings
from stl_predictor.ros.topics import live_name, subscribe

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE
INACTIVE = "the node is not active"


class PredictorNode(LifecycleNode):
    """Configuring loads the model, and activating subscribes to its topics."""

    def __init__(self, context: Context) -> None:
        super().__init__("stl_predictor", context=context)
        self._loaded: Loaded | None = None
        self._live: LivePredictor | None = None  # Only while active.
        self._inputs: dict[tuple[str, Any], Any] = {}
        self._failure = ""
        self._settings = parameters.declare(self, PredictorSettings)
        self._ticker = Ticker(self, self._tick, self._report)
        self._outputs = Outputs(self, self._ticker.now)
        self._health = Health(self)
        self.create_service(Trigger, "~/reset", self._reset)
        parameters.on_change(self, self._settings, self._change)
        if self._settings.autostart and not (
            self.trigger_configure() == SUCCESS and self.trigger_activate() == SUCCESS
        ):
            raise OptionError(self._failure)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._loaded, self._failure = load(self._settings), ""
        except StlPredictorError as error:
            return self._fail(f"configuration failed: {error}")
        return SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._loaded is not None
        try:
            self._start(self._loaded)
        except StlPredictorError as error:
            return self._fail(f"activation failed: {error}")
        return SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop()
        return SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop()
        self._loaded = None
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        self._stop()  # So that nobody is left holding a `clear`.
        super().destroy_node()

    def _fail(self, reason: str) -> TransitionCallbackReturn:
        self._failure = reason
        self.get_logger().error(reason)
        return FAILURE

    def _change(self, settings: PredictorSettings) -> None:
        if self._loaded is not None:
            loaded = load(settings)
            if self._live is not None:
                self._start(loaded)
            self._loaded = loaded
        self._settings = settings

    def _start(self, loaded: Loaded) -> None:
        self._listen(loaded.inputs)
        self._live, self._failure = loaded.live, ""
        self._outputs.publish(self._live.reset(), self._live)

    def _stop(self) -> None:
        self._listen({})
        if self._live is not None:
            self._outputs.publish(notice(INACTIVE), self._live)
        self._live = None

    def _listen(self, inputs: dict[str, Any]) -> None:
        """Subscriptions that stay are kept, since a new one is deaf until it is discovered."""
        wanted = set(inputs.items())
        before = set(self._inputs)
        try:
            for topic, kind in inputs.items():
                if (topic, kind) not in before:
                    receive = partial(self._receive, topic)
                    self._inputs[topic, kind] = subscribe(self, kind, live_name(topic), receive)
        except StlPredictorError:
            wanted = before
            raise
        finally:
            for key in set(self._inputs) - wanted:
                self.destroy_subscription(self._inputs.pop(key))

    def _receive(self, topic: str, message: Any) -> None:
        if self._live is not None:
            start = time.perf_counter()
            for answer in self._live.receive(topic, message, self._ticker.now()):
                self._outputs.publish(answer, self._live)
            self._health.note_latency(time.perf_counter() - start)

    def _tick(self, elapsed: int) -> None:
        if self._live is not None:
            for answer in self._live.tick(elapsed):
                self._outputs.publish(answer, self._live)

    def _report(self) -> None:
        live, now = self._live, self._ticker.now()
        if live is None:
            errors = [self._failure] if self._failure else []
            self._health.report(now, {}, Counter(), errors, [INACTIVE])
            return
        if live.latest.step is None:  # For subscribers that came after it was first said.
            self._outputs.publish(live.latest, live)
        warnings = self._ticker.problems + live.warnings
        self._health.report(now, live.intake.topics, live.dropped, live.errors, warnings)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._live is None:
            return Trigger.Response(success=False, message=INACTIVE)
        self._outputs.publish(self._live.reset(), self._live)
        return Trigger.Response(success=True, message="the next input starts a new episode")


def main() -> int:
    return run_node(PredictorNode)
