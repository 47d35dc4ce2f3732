"""Replays a capture on the built-in device. docs/python.md describes these names.

Each is imported on first use, so that what needs no device does not wait for NumPy and LLVM.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from replayer.checks.findings import Affected as Affected
    from replayer.checks.findings import Finding as Finding
    from replayer.checks.findings import Fix as Fix
    from replayer.debug.fragments import Fragment as Fragment
    from replayer.debug.funnel import Funnel as Funnel
    from replayer.debug.history import Modification as Modification
    from replayer.debug.history import Pixel as Pixel
    from replayer.debug.inquiry import Responsible as Responsible
    from replayer.debug.listing import ShaderListing as ShaderListing
    from replayer.debug.listing import Specialization as Specialization
    from replayer.debug.mesh import Mesh as Mesh
    from replayer.debug.mesh import MeshPart as MeshPart
    from replayer.debug.overlays import Overlay as Overlay
    from replayer.debug.overlays import OverlayKind as OverlayKind
    from replayer.debug.printf import Message as Message
    from replayer.debug.shader_values import ShaderValue as ShaderValue
    from replayer.debug.sources import SourceFile as SourceFile
    from replayer.debug.trace import ImageRead as ImageRead
    from replayer.debug.trace import LineVisit as LineVisit
    from replayer.debug.trace import Trace as Trace
    from replayer.debug.trace_steps import Step as Step
    from replayer.debug.vertex_columns import VertexColumn as VertexColumn
    from replayer.debug.vertex_tables import VertexTable as VertexTable
    from replayer.debug.why import Why as Why
    from replayer.debug.wireframe import Camera as Camera
    from replayer.debug.wireframe import Ink as Ink
    from replayer.errors import ReplayError as ReplayError
    from replayer.errors import UsageError as UsageError
    from replayer.session.bindings import Binding as Binding
    from replayer.session.contrast import Cause as Cause
    from replayer.session.contrast import Changed as Changed
    from replayer.session.core import Progress as Progress
    from replayer.session.core import Session as Session
    from replayer.session.core import open as open
    from replayer.session.data import Datum as Datum
    from replayer.session.diff import AlignedFrames as AlignedFrames
    from replayer.session.diff import Diff as Diff
    from replayer.session.diff import Difference as Difference
    from replayer.session.diff import Pictures as Pictures
    from replayer.session.diff import Row as Row
    from replayer.session.diff import diff as diff
    from replayer.session.display import Histogram as Histogram
    from replayer.session.edits import Poison as Poison
    from replayer.session.edits import ReplaceShader as ReplaceShader
    from replayer.session.edits import SwitchOff as SwitchOff
    from replayer.session.events import Event as Event
    from replayer.session.frames import Frame as Frame
    from replayer.session.frames import Part as Part
    from replayer.session.info import Info as Info
    from replayer.session.matching import compare_images as compare_images
    from replayer.session.outline import Node as Node
    from replayer.session.passes import PassAttachment as PassAttachment
    from replayer.session.passes import RenderPass as RenderPass
    from replayer.session.passes import Subpass as Subpass
    from replayer.session.passes import SubpassDependency as SubpassDependency
    from replayer.session.passes import SubpassUse as SubpassUse
    from replayer.session.pictures import Picture as Picture
    from replayer.session.pictures import Sample as Sample
    from replayer.session.pictures import Texel as Texel
    from replayer.session.resources import Resource as Resource
    from replayer.session.resources import ResourceUse as ResourceUse
    from replayer.session.state import PipelinePart as PipelinePart
    from replayer.session.state import Stage as Stage
    from replayer.session.state import State as State
    from replayer.session.targets import Attachment as Attachment
    from replayer.session.verify import Check as Check
    from replayer.timeline.events import Omission as Omission
    from vkcapture.format import CaptureError as CaptureError

_MODULES = {
    "Affected": "replayer.checks.findings",
    "AlignedFrames": "replayer.session.diff",
    "Attachment": "replayer.session.targets",
    "Binding": "replayer.session.bindings",
    "Camera": "replayer.debug.wireframe",
    "CaptureError": "vkcapture.format",
    "Cause": "replayer.session.contrast",
    "Changed": "replayer.session.contrast",
    "Check": "replayer.session.verify",
    "Datum": "replayer.session.data",
    "Diff": "replayer.session.diff",
    "Difference": "replayer.session.diff",
    "Event": "replayer.session.events",
    "Finding": "replayer.checks.findings",
    "Fix": "replayer.checks.findings",
    "Fragment": "replayer.debug.fragments",
    "Frame": "replayer.session.frames",
    "Funnel": "replayer.debug.funnel",
    "Histogram": "replayer.session.display",
    "ImageRead": "replayer.debug.trace",
    "Info": "replayer.session.info",
    "Ink": "replayer.debug.wireframe",
    "LineVisit": "replayer.debug.trace",
    "Mesh": "replayer.debug.mesh",
    "MeshPart": "replayer.debug.mesh",
    "Message": "replayer.debug.printf",
    "Modification": "replayer.debug.history",
    "Node": "replayer.session.outline",
    "Omission": "replayer.timeline.events",
    "Overlay": "replayer.debug.overlays",
    "OverlayKind": "replayer.debug.overlays",
    "Part": "replayer.session.frames",
    "PassAttachment": "replayer.session.passes",
    "Picture": "replayer.session.pictures",
    "Pictures": "replayer.session.diff",
    "PipelinePart": "replayer.session.state",
    "Pixel": "replayer.debug.history",
    "Poison": "replayer.session.edits",
    "Progress": "replayer.session.core",
    "RenderPass": "replayer.session.passes",
    "ReplaceShader": "replayer.session.edits",
    "ReplayError": "replayer.errors",
    "Resource": "replayer.session.resources",
    "ResourceUse": "replayer.session.resources",
    "Responsible": "replayer.debug.inquiry",
    "Row": "replayer.session.diff",
    "Sample": "replayer.session.pictures",
    "Session": "replayer.session.core",
    "ShaderListing": "replayer.debug.listing",
    "ShaderValue": "replayer.debug.shader_values",
    "SourceFile": "replayer.debug.sources",
    "Specialization": "replayer.debug.listing",
    "Stage": "replayer.session.state",
    "State": "replayer.session.state",
    "Step": "replayer.debug.trace_steps",
    "Subpass": "replayer.session.passes",
    "SubpassDependency": "replayer.session.passes",
    "SubpassUse": "replayer.session.passes",
    "SwitchOff": "replayer.session.edits",
    "Texel": "replayer.session.pictures",
    "Trace": "replayer.debug.trace",
    "UsageError": "replayer.errors",
    "VertexColumn": "replayer.debug.vertex_columns",
    "VertexTable": "replayer.debug.vertex_tables",
    "Why": "replayer.debug.why",
    "compare_images": "replayer.session.matching",
    "diff": "replayer.session.diff",
    "open": "replayer.session.core",
}

if not TYPE_CHECKING:
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'replayer' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)
