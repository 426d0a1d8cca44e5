"""A command's help, with its flags by topic."""

from typing import Any

from gpu_em.cli.repeats import KeepingEveryValue

# The flags that no topic lists say how to read the file.
TOPICS = {
    "What must hold": "links survive max_hops place_gateways gateway_capacity largest_group",
    "Links that fade": "reach least_reach shadowing_db shadowing_share shadowing_m outage "
    "scenarios",
    "A site that has changed": "keep change_cost",
    "Outputs": "output plot colour tiles certificate json",
    "When to stop": "time_limit iterations stall target target_each gap",
    "The search": "method seed restarts population forces initial",
    "Studying EM": "delta step_length scaling local_search trace",
    "The machine": "backend devices threads",
    "Radios and sites": "alpha radio max_power sensitivity_dbm measured_at_dbm fade_margin_db "
    "gateway nodes",
    "Surveys and terrain": "survey unheard terrain mast_m plot_fit",
    "Reading the file": "",
    "Other": "config help",
}


class ByTopic(KeepingEveryValue):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        topic_of = {name: topic for topic, names in TOPICS.items() for name in names.split()}
        records: dict[str, list[Any]] = {topic: [] for topic in ("Arguments", *TOPICS)}
        for parameter in self.get_params(ctx):
            usual = "Arguments" if parameter.param_type_name == "argument" else "Reading the file"
            if record := parameter.get_help_record(ctx):
                records[topic_of.get(parameter.name or "", usual)].append(record)
        for topic, listed in records.items():
            if listed:
                with formatter.section(topic):
                    formatter.write_dl(listed)
