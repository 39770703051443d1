# Replaces Prefect's logging, which prints every state change and every failure's traceback.
# Runs log to the server alone; the console gets the product's progress and Prefect's warnings.
version: 1
disable_existing_loggers: false

formatters:
  plain:
    format: "Prefect: %(message)s"

filters:
  no_traceback:
    (): undercount_flows.logs.NoTraceback

handlers:
  console:
    class: logging.StreamHandler
    stream: ext://sys.stderr
    level: WARNING
    formatter: plain
    filters: [no_traceback]
  api:
    class: prefect.logging.handlers.APILogHandler
    level: INFO
    filters: [no_traceback]

loggers:
  prefect:
    level: "${PREFECT_LOGGING_LEVEL}"
    handlers: [console]
    propagate: false
  prefect.flow_runs:
    handlers: [api]
    propagate: false
  prefect.task_runs:
    handlers: [api]
    propagate: false
  prefect._internal:
    level: ERROR
  # These two warn whenever they empty their queues.
  APILogWorker:
    level: ERROR
  EventsWorker:
    level: ERROR
