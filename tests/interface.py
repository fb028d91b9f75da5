"""The public interface as JSON, to be kept when a release is made: python tests/interface.py DSN

It needs only psycopg and the command line, so it can describe any release.
"""

import json
import re
import sys

import psycopg

from wfdd_db.client.cli import cli

COLUMNS = """
    SELECT relname, array_agg(attname || ' ' || format_type(atttypid, atttypmod) ORDER BY attnum)
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
    WHERE relnamespace = 'wfdd'::regnamespace AND relkind IN ('r', 'v') AND attnum > 0 GROUP BY 1
"""
ROUTINES = """
    SELECT proname, pg_get_function_arguments(oid), coalesce(pg_get_function_result(oid), 'procedure') FROM pg_proc
    WHERE pronamespace = 'wfdd'::regnamespace
"""
GRANTS = """
    SELECT rolname, array_agg(privilege_type || ' ' || name)
    FROM (SELECT nspname::text, nspacl FROM pg_namespace WHERE nspname = 'wfdd'
          UNION ALL SELECT relname, relacl FROM pg_class WHERE relnamespace = 'wfdd'::regnamespace
          UNION ALL SELECT 'readings.' || attname, attacl FROM pg_attribute WHERE attrelid = 'wfdd.readings'::regclass
          UNION ALL SELECT proname || '()', proacl FROM pg_proc WHERE pronamespace = 'wfdd'::regnamespace
         ) objects (name, acl),
        aclexplode(acl) JOIN pg_roles r ON r.oid = grantee
    WHERE rolname LIKE 'wfdd%' GROUP BY 1
"""


def interface(dsn):
    with psycopg.connect(dsn) as db:
        return {
            "views": dict(db.execute(COLUMNS).fetchall()),
            "routines": {
                name: {"arguments": re.split(r", (?=[A-Za-z_]+ )", arguments) if arguments else [], "result": result}
                for name, arguments, result in db.execute(ROUTINES)
            },
            "roles": {role: sorted(grants) for role, grants in db.execute(GRANTS)},
            "commands": dict(_commands(cli, "wfdd-db")),
        }


def _commands(command, name):
    facts = {"arguments": [], "options": []}
    for parameter in command.params:
        facts[f"{parameter.param_type_name}s"] += _facts(parameter)
    yield name, facts
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(subcommand, f"{name} {word}")


def _facts(parameter):
    """A line for each way of writing it, with all that a script relies on."""
    info = parameter.to_info_dict()
    traits = [
        "flag" if info.get("is_flag") else info["type"]["name"],
        *(["required"] if info["required"] else []),
        *(["many"] if info["multiple"] or info["nargs"] == -1 else []),
        *([f"default={info['default']}"] if info["default"] not in (None, False, ()) else []),
        *([f"env={info['envvar']}"] if info["envvar"] else []),
    ]
    choices = info["type"].get("choices", ()) if parameter.param_type_name == "option" else ()
    return [" ".join([spelling, *traits]) for spelling in info["opts"]] + [f"{info['opts'][0]}={c}" for c in choices]


if __name__ == "__main__":
    print(json.dumps(interface(sys.argv[1]), indent=1, sort_keys=True))
