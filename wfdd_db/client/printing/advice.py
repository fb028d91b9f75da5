"""The server's advice names SQL functions and views. Someone at the command line is told the command instead."""

import re

COMMANDS = {
    "wfdd.add_meter()": "import",
    "wfdd.add_monitor()": "monitor add",
    "wfdd.add_site()": "import --site",
    "wfdd.calendar": "calendar list",
    "wfdd.fault_alarms": "alarms",
    "wfdd.meters": "meters",
    "wfdd.monitor_alarms": "monitor episodes",
    "wfdd.monitors": "monitor list",
    "wfdd.run()": "run",
    "wfdd.setup()": "install",
    "wfdd.sites": "site",
    "wfdd.train_monitor()": "monitor train",
}
FLAGS = {"from_hour": "--from-hour", "to_hour": "--to-hour", "method =>": "--method", "step =>": "--step"}
VERBS = {"CALL": "Run", "Call": "Run", "call": "run"}

_COMMAND = re.compile(rf"(?:\b({'|'.join(VERBS)}) )?\b({'|'.join(map(re.escape, COMMANDS))})(?!\w)")
_FLAG = re.compile(rf"\b({'|'.join(FLAGS)})(?!\w)")


def in_commands(advice: str | None) -> str:
    """What has no command stays as the SQL that it is."""

    def command(found: re.Match[str]) -> str:
        verb = f"{VERBS[found[1]]} " if found[1] else ""
        return f'{verb}"wfdd-db {COMMANDS[found[2]]}"'

    return _FLAG.sub(lambda found: FLAGS[found[1]], _COMMAND.sub(command, advice or ""))
