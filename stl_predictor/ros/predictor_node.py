"""`predictor_node`: runs a model on live topics."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy import Context
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from stl_predictor.errors import OptionError, StlPredictorError
from stl_predictor.ros.clock import Ticker
from stl_predictor.ros.health import Health
from stl_predictor.ros.parameters import PredictorSettings, changed, declare
from stl_predictor.ros.predictor.live import LivePredictor, notice
from stl_predictor.ros.predictor.loading import input_classes, load_live_model
from stl_predictor.ros.predictor.outputs import Outputs
from stl_predictor.ros.process import run_node
from stl_predictor.ros.topics import live_name, mismatches, subscribe

__all__ = ["main"]

INACTIVE = "the node is not active"
SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE

_BACKLOG_SECONDS = 3  # After 5, `ros2 launch` sends a stronger signal.
_SPINS_TO_BE_IDLE = 8  # A spin may serve a timer or /clock, or only end the executor's round.


class PredictorNode(LifecycleNode):
    """Configuring loads the model, and activating subscribes to its topics."""

    def __init__(self, context: Context) -> None:
        super().__init__("stl_predictor", context=context)
        self._configured: LivePredictor | None = None
        self._live: LivePredictor | None = None  # Only while active.
        self._subscribed: dict[tuple[str, Any], Any] = {}
        self._failure = ""
        self._messages = 0
        self._settings = declare(self, PredictorSettings)
        self._ticker = Ticker(self, self._tick, self._report)
        self._outputs = Outputs(self, self._ticker.now)
        self._health = Health(self)
        self.create_service(Trigger, "~/reset", self._reset)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)
        self.add_on_set_parameters_callback(self._set_parameters)
        if self._settings.autostart and not (
            self.trigger_configure() == SUCCESS and self.trigger_activate() == SUCCESS
        ):
            raise OptionError(self._failure)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            model = load_live_model(self._settings.model)
            self._configured, self._failure = LivePredictor(model, self._settings), ""
        except StlPredictorError as error:
            return self._fail(f"configuration failed: {error}")
        return SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._configured is not None
        try:
            self._start(self._configured)
        except StlPredictorError as error:
            return self._fail(f"activation failed: {error}")
        return SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop()
        return SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop()
        self._configured = None
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def answer_backlog(self) -> None:
        """A fast replay ends its launch while its last messages are still in our queues."""
        deadline, answered = time.monotonic() + _BACKLOG_SECONDS, -1
        while self.executor and answered < self._messages and time.monotonic() < deadline:
            answered = self._messages
            for _ in range(_SPINS_TO_BE_IDLE):
                self.executor.spin_once(timeout_sec=0)

    def destroy_node(self) -> None:
        if self._live is not None:  # So that nobody is left holding a `clear`.
            self._stop()
            self._outputs.wait_for_delivery()
        super().destroy_node()

    def _fail(self, reason: str) -> TransitionCallbackReturn:
        self._failure = reason
        self.get_logger().error(reason)
        return FAILURE

    def _change_state(self, serve: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """Before Kilted, rclpy raises on a transition that the present state does not have."""
        try:
            return serve(request, response)
        except RuntimeError as error:
            self.get_logger().warning(f"The transition is refused: {error}")
            return ChangeState.Response(success=False)

    def _set_parameters(self, changes: Sequence["Parameter[Any]"]) -> SetParametersResult:
        try:
            settings = changed(self._settings, changes)
            if (current := self._configured) is not None:
                names_a_model = any(change.name == "model" for change in changes)
                model = load_live_model(settings.model) if names_a_model else current.model
                successor = current.reconfigured(model, settings)
                if self._live is not None and successor is not current:
                    self._start(successor)
                self._configured = successor
        except StlPredictorError as error:
            self.get_logger().error(f"The change is refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._settings = settings
        return SetParametersResult(successful=True)

    def _start(self, live: LivePredictor) -> None:
        self._listen(input_classes(live.model))
        self._live, self._failure = live, ""
        self._outputs.publish(self._live.reset(), self._live)

    def _stop(self) -> None:
        if self._live is not None:
            self._outputs.publish(notice(INACTIVE), self._live)
        self._live = None
        self._listen({})

    def _listen(self, inputs: dict[str, Any]) -> None:
        """Subscriptions that stay are kept, since a new one is deaf until it is discovered."""
        wanted = set(inputs.items())
        before = set(self._subscribed)
        try:
            for topic, kind in inputs.items():
                if (topic, kind) not in before:
                    receive = partial(self._health.timed, partial(self._receive, topic))
                    self._subscribed[topic, kind] = subscribe(self, kind, live_name(topic), receive)
        except StlPredictorError:
            wanted = before
            raise
        finally:
            for key in set(self._subscribed) - wanted:
                self.destroy_subscription(self._subscribed.pop(key))

    def _receive(self, topic: str, message: Any) -> None:
        if self._live is not None:
            self._messages += 1
            for answer in self._live.receive(topic, message, self._ticker.now()):
                self._outputs.publish(answer, self._live)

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
        warnings = self._ticker.problems + live.warnings
        if live.latest.step is None:
            self._outputs.publish(live.latest, live)  # For subscribers that have come since.
            warnings += mismatches(self)
        topics, dropped = live.inputs.arrivals, live.inputs.dropped
        self._health.report(now, topics, dropped, live.errors, warnings)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._live is None:
            return Trigger.Response(success=False, message=INACTIVE)
        self._outputs.publish(self._live.reset(), self._live)
        return Trigger.Response(success=True, message="the next input starts a new episode")


def main() -> int:
    return run_node(PredictorNode, PredictorNode.answer_backlog)


if __name__ == "__main__":
    sys.exit(main())
