# Each target installs what it needs, into .venv or a .venv-* of its own.
# The tests need Python 3.10 to 3.12 on Linux x86_64, as the CARLA client and the ROS wheels do.
PYTHON ?= python3

INSTALL := -m pip install --quiet --disable-pip-version-check
# A sourced ROS 2 brings pytest plugins that only its own, older pytest can load.
PYTEST_SETTINGS := PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 STL_PREDICTOR_FORBID_SKIPS=1
PYTEST := $(PYTEST_SETTINGS) .ci/loopback .venv/bin/python -m pytest
TWO_WORKERS := -p xdist.plugin --numprocesses 2 --dist worksteal
WITHOUT_ROS := env -u PYTHONPATH -u AMENT_PREFIX_PATH -u LD_LIBRARY_PATH -u ROS_DISTRO
BROWSER_TESTS := test/evaluation/report/test_in_browser.py
SUMO_TESTS := test/scenario/sumo
LIST_TESTS := test/ros/lists
WORKSPACE_TESTS := test/packaging/test_workspace.py
LIBRARY_TESTS := $(addprefix test/,logic signals model data learning/trees learning/methods/test_rules.py evaluation test_parallel.py)
COLCON := colcon-bash colcon-core colcon-ros colcon-test-result
pytest_in = $(WITHOUT_ROS) PYTHONPATH='$(CURDIR)' $(PYTEST_SETTINGS) .ci/loopback $(1)/bin/python -m pytest

# A sourced ROS 2 reaches .venv through PYTHONPATH, and needs the numpy that it was built for.
NUMPY_OF_RCLPY := import rclpy, numpy; print(numpy.__version__[0])
SOURCED_NUMPY := $(if $(ROS_DISTRO),$(shell $(PYTHON) -c '$(NUMPY_OF_RCLPY)'))
NUMPY := $(if $(SOURCED_NUMPY),'numpy==$(SOURCED_NUMPY).*')
ROS_EXTRA := $(if $(SOURCED_NUMPY),,ros-wheels)

.NOTPARALLEL:
.PHONY: demo test lint test-browser test-cluster test-slow test-install test-sumo test-humble \
	test-jazzy test-lists picture sumo-model

demo: .venv/has-demo
	.ci/loopback .venv/bin/stl-predictor demo

test: lint
	$(PYTEST) $(TWO_WORKERS)

lint: .venv/has-tests
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

test-browser: .venv/has-browser
	.ci/apt chromium chromium
	$(PYTEST) -m slow $(BROWSER_TESTS)

test-cluster: .venv/has-tests
	$(PYTEST) -m slow test/cluster

# The slow tests that have no target of their own.
test-slow: .venv/has-tests
	$(PYTEST) -m slow \
		$(addprefix --ignore ,$(BROWSER_TESTS) $(SUMO_TESTS) $(LIST_TESTS) test/cluster test/packaging)

# pip needs the network, so these tests put only what they have installed on loopback.
test-install: .venv/has-tests
	$(WITHOUT_ROS) $(PYTEST_SETTINGS) .venv/bin/python -m pytest $(TWO_WORKERS) -m slow \
		test/packaging/test_install.py

test-sumo: .venv/has-tests .venv/has-sumo
	$(PYTEST) -m 'slow or not slow' $(SUMO_TESTS)

# Humble's rclpy has no wheels, so Jazzy's stands in, made to check messages as Humble's does.
# ROS brings lark-parser, which shares lark's folder, so either may overwrite the other.
test-humble: .venv-humble/ready
	ROS_PYTHON_CHECK_FIELDS=1 $(call pytest_in,.venv-humble) -m slow $(WORKSPACE_TESTS)
	$(call pytest_in,.venv-humble) $(TWO_WORKERS) $(LIBRARY_TESTS)
	for lark in lark-parser==0.12.0 lark lark==1.1.1; do \
		.venv-humble/bin/python $(INSTALL) --force-reinstall $$lark && \
		$(call pytest_in,.venv-humble) -q test/logic/test_text.py || exit; \
	done

test-jazzy: .venv-jazzy/ready
	$(call pytest_in,.venv-jazzy) -m slow $(WORKSPACE_TESTS)
	$(call pytest_in,.venv-jazzy) $(TWO_WORKERS) test/ros

test-lists: .venv-lists/ready
	$(call pytest_in,.venv-lists) -m slow $(LIST_TESTS)

picture: .venv/has-browser
	.ci/apt chromium chromium
	.ci/loopback .venv/bin/python -m benchmarks.picture docs

# Trains the model that the package ships, stl_predictor/model/pretrained/sumo.json.
sumo-model: .venv/has-sumo
	.ci/loopback .venv/bin/python -m benchmarks.sumo_model

.venv/bin/pip:
	$(PYTHON) -m venv .venv

.venv/has-demo: setup.py | .venv/bin/pip
	@echo "Installing into .venv, which takes a minute or two"
	.venv/bin/python $(INSTALL) $(NUMPY) --editable '.$(ROS_EXTRA:%=[%])' || { \
		echo "ROS 2 could not be installed here, so the demo will replay offline."; \
		.venv/bin/python $(INSTALL) --editable .; }
	touch $@

.venv/has-tests: setup.py | .venv/bin/pip
	@echo "Installing into .venv, which takes a few minutes"
	.venv/bin/python $(INSTALL) $(NUMPY) --editable '.[$(ROS_EXTRA:%=%,)test,dev,solvers,carla,cluster,tables]'
	touch $@ .venv/has-demo

.venv/has-browser: .venv/has-tests
	.venv/bin/python $(INSTALL) --editable '.[browser]'
	touch $@

.venv/has-sumo: .venv/has-demo
	.venv/bin/python $(INSTALL) $(NUMPY) --editable '.[sumo]'
	touch $@

# Like a workspace: the dependencies in Ubuntu's versions, some extras, and not the package itself.
# Its folder car is a second environment, with no more than ROS 2 itself brings.
.venv-humble/ready: PYTHON_VERSION := 3.10
.venv-jazzy/ready: PYTHON_VERSION := 3.12
.venv-%/ready: .ci/%.txt setup.py
	python=$$(.ci/python $(PYTHON_VERSION)) && "$$python" -m venv --clear $(@D) $(@D)/car
	$(WITHOUT_ROS) $(@D)/bin/python $(INSTALL) --constraint $< $(COLCON) pytest-xdist rtamt==0.4.10 \
		--editable '.[jazzy-wheels,test,solvers,carla,tables]'
	$(@D)/bin/python -m pip uninstall --quiet --yes stl_predictor
	$(WITHOUT_ROS) $(@D)/car/bin/python $(INSTALL) --constraint $< $(COLCON) \
		$$($(@D)/bin/python -m pip freeze | grep '^ros-')
	touch $@

# Jazzy's wheels, and the message packages of object lists, which have no wheels and are built here.
.venv-lists/ready: .ci/jazzy.txt .ci/generators.txt setup.py $(LIST_TESTS)/build_messages.py \
	test/data/bag_writing.py
	.ci/apt g++ g++
	python=$$(.ci/python 3.12) && "$$python" -m venv --clear $(@D)
	$(WITHOUT_ROS) $(@D)/bin/python $(INSTALL) --constraint $< --requirement .ci/generators.txt \
		--editable '.[jazzy-wheels,test]'
	$(WITHOUT_ROS) PYTHONPATH=test $(@D)/bin/python $(LIST_TESTS)/build_messages.py
	touch $@
