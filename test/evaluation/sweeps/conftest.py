import shutil

import pytest

from alks_stack.core.parsing.files import share_directory

VARIATIONS = """<?xml version="1.0" encoding="UTF-8"?>
<OpenSCENARIO>
  <FileHeader revMajor="1" revMinor="1" date="2026-01-01T00:00:00" description="" author=""/>
  <ParameterValueDistribution>
    <ScenarioFile filepath="demo.xosc"/>
    <Deterministic>{}</Deterministic>
  </ParameterValueDistribution>
</OpenSCENARIO>
"""
AXIS = """<DeterministicSingleParameterDistribution parameterName="{}">
<DistributionSet>{}</DistributionSet></DeterministicSingleParameterDistribution>"""


@pytest.fixture
def variations(tmp_path):
    """Writes a variation file over a copy of the demo, with these values for each parameter."""
    folder = shutil.copytree(share_directory() / "scenarios", tmp_path / "my scenarios")

    def write(**values):
        axes = (
            AXIS.format(name, "".join(f'<Element value="{v}"/>' for v in each))
            for name, each in values.items()
        )
        path = folder / "varied.xosc"
        path.write_text(VARIATIONS.format("".join(axes)))
        return path

    return write
