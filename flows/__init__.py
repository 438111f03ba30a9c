"""The Prefect flows that wire the stages together.

Prefect reads its settings when it is first imported, so they are set here, before any flow can import it.
"""

import os

_NO_CALLS_OUT = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# Logs still reach the server and its UI. A user who sets one of these gets them in the terminal too.
_QUIET_TERMINAL = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}

os.environ.update(_QUIET_TERMINAL | dict(os.environ) | _NO_CALLS_OUT)
