"""The doctor's findings, on machines that are in order and that are not."""

import json

from vkcapture import doctor, layer


def verdicts(findings):
    assert all(finding.ok or finding.remedy for finding in findings)
    return [(finding.name, finding.ok) for finding in findings]


def with_driver(env, manifest):
    return env | dict.fromkeys(("VK_ICD_FILENAMES", "VK_DRIVER_FILES"), str(manifest))


def test_a_working_machine_is_in_order(lavapipe_env):
    findings = doctor.examine(lavapipe_env)
    assert verdicts(findings) == [("loader", True), ("driver", True), ("layer", True)]
    assert "llvmpipe" in findings[1].detail
    assert findings[2].detail == "recorded a test program"


def test_a_missing_driver_and_a_missing_layer_are_found(lavapipe_env, tmp_path, monkeypatch):
    monkeypatch.setattr(layer, "LIBRARY", tmp_path / "absent.so")
    findings = doctor.examine(with_driver(lavapipe_env, tmp_path / "absent.json"))
    assert verdicts(findings) == [("loader", True), ("driver", False), ("layer", False)]
    assert "no C compiler" in findings[2].detail


def test_a_layer_that_does_not_load_is_found(lavapipe_env, tmp_path, monkeypatch):
    (tmp_path / "broken.so").write_text("no library")
    monkeypatch.setattr(layer, "LIBRARY", tmp_path / "broken.so")
    assert verdicts(doctor.examine(lavapipe_env))[-1] == ("layer", False)


def test_a_crashing_driver_is_a_finding(lavapipe_env, c_program, tmp_path):
    driver = {"library_path": c_program("crashing_driver", "-shared", "-fPIC"), "api_version": "1.3.0"}
    (tmp_path / "driver.json").write_text(json.dumps({"file_format_version": "1.0.0", "ICD": driver}))
    findings = doctor.examine(with_driver(lavapipe_env, tmp_path / "driver.json"))
    assert verdicts(findings)[:2] == [("loader", True), ("driver", False)]
    assert "crashed (Segmentation fault)" in findings[1].detail
