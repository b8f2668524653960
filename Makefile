PYTHON ?= python3

.PHONY: msg
msg:
	PYTHONPATH=. $(PYTHON) tools/write_messages.py
