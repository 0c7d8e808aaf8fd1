import re
from pathlib import Path

import pytest
import yaml

from retrocohort import InputError
from retrocohort.config.workflow import WorkflowSettings

CONFIG = Path(__file__).parents[2] / "config"


def test_the_shipped_config_spells_out_the_defaults():
    assert WorkflowSettings.from_file(CONFIG / "config.yaml") == WorkflowSettings()


@pytest.mark.parametrize(
    "given, message",
    [
        ("simulaton: {}", "unknown key 'simulaton'. Did you mean 'simulation'"),
        ("simulation: {replicats: 5}", "simulation: unknown key 'replicats'"),
        ("simulation: {replicates: 1}", "simulation.replicates: .* but it is 1"),
        ("simulation: {chunk_size: 0}", "simulation.chunk_size"),
        ("simulation: {replicates: true}", "'replicates' must be a number"),
        ("simulation: {parameters: {m: .nan}}", "simulation.parameters.m"),
        ("simulation: {parameters: {born_from: 1999}}", "born_from must be earlier"),
        ("simulation: {scenarios: {q: [1]}}", "unknown key 'q'"),
        ("simulation: {scenarios: {x_probability: [0.5, 2]}}", "x_probability"),
        ("simulation: {scenarios: {d: [1, 1.0]}}", "twice"),
        ("simulation: {scenarios: {d: []}}", "scenarios.d is empty"),
        ("seed: -1", "seed"),
        ("nfhs: {nfhs2: a.dta}", "both nfhs2 and nfhs3"),
        ("analyses: {a: {formula: x}}", "analyses.a.surveys"),
        ("analyses: {a: {surveys: [f], bands: [15, 12]}}", "analyses.a.bands: .*rising"),
        ("analyses: {a: {surveys: [{file: f, design: all}]}}", "design"),
        ("analyses: {a: {surveys: [{file: f, mapping: {agee: x}}]}}", "'agee'"),
        ("analyses: {../a: {surveys: [f]}}", r"\.\./a"),
        ("studies: {multiproces: {}}", "Did you mean 'multiprocess'"),
    ],
)
def test_a_bad_key_or_value_names_itself(given, message):
    with pytest.raises(InputError, match=message):
        WorkflowSettings.checked(yaml.safe_load(given))


def test_the_configs_readme_names_every_key_of_the_main_paper():
    settings = WorkflowSettings()
    groups = [settings, settings.simulation, settings.simulation.parameters, settings.nfhs]
    named = set(re.findall(r"`(\w+)`", (CONFIG / "README.md").read_text(encoding="utf-8")))
    assert {key for group in groups for key in type(group).model_fields} - named == set()
