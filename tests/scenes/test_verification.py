"""Verification against the driver can fail."""

import pytest

import replayer
from fixtures.scenes import fragment_ops
from fixtures.scenes.common import ADD
from tests.support import captures, scenes
from vkcapture.format import Call, CaptureReader, Struct
from vkcapture.schema.enums import BlendFactor, Format


def with_factor(value, factor):
    """A copy in which every destination colour factor is that one."""
    if isinstance(value, Struct):
        members = zip(value.type_fields, value, strict=True)
        return type(value)(
            int(factor) if field.name == "dstColorBlendFactor" else with_factor(member, factor)
            for field, member in members
        )
    return tuple(with_factor(each, factor) for each in value) if type(value) is tuple else value


@pytest.mark.parametrize(("factor", "matches"), [(BlendFactor.ONE, True), (BlendFactor.SRC_ALPHA, False)])
def test_a_capture_verifies_only_with_the_blend_factor_that_the_driver_used(tmp_path, factor, matches):
    def scene(gpu):
        return fragment_ops.blend(gpu, Format.R8G8B8A8_UNORM, [0.4] * 4, [[0.2] * 4], [ADD])

    scenes.record_on_driver(scene, [], "lavapipe", tmp_path / "recorded.vkcap")
    with CaptureReader(tmp_path / "recorded.vkcap") as reader:
        records = (
            record._replace(args=with_factor(record.args, factor)) if isinstance(record, Call) else record
            for record in reader.records(references=True)
        )
        edited = captures.write(tmp_path / "edited.vkcap", records, reference=True)
    with replayer.open(edited) as session:
        assert [check.matches for check in session.verify()] == [matches]
