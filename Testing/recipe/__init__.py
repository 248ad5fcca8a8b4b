"""How the shipped weights are made: `cd Testing; python -m recipe WORK_FOLDER`."""
