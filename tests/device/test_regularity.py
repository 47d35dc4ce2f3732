"""Results that must not depend on how a program happens to say something."""

from itertools import permutations

import numpy as np

from fixtures.scenes import geometry, synchronization

DEPTH = "layout(location = 0) out vec4 result; void main() { result = vec4(gl_FragCoord.z); }"


def test_a_triangle_has_the_same_depths_whichever_vertex_comes_first(replay):
    corners = np.float32([[-41.3, -37.1, 0.11, 1], [9.7, -0.9, 0.83, 1], [-0.6, 7.9, 0.47, 1]])
    vertices = np.hstack([corners, np.zeros_like(corners)])
    depths = [replay(geometry.triangles, vertices[list(order)], DEPTH)[0] for order in permutations(range(3))]
    assert len(set(depths[0])) > 200
    assert all((each == depths[0]).all() for each in depths)


def test_an_array_of_structures_of_mixed_types_can_be_indexed_at_run_time(dispatch):
    shader = """
        layout(local_size_x = 4) in;
        layout(binding = 0) buffer Result { uint result[]; };
        struct Node { float depth; uint next; };
        void main() {
            Node nodes[64];
            for (uint i = 0u; i < 64u; i++) { nodes[i].depth = float(i); nodes[i].next = 63u - i; }
            uint lane = gl_LocalInvocationIndex;
            result[lane] = uint(nodes[nodes[lane].next].depth);
        }"""
    words, omissions = dispatch(shader, 16)
    assert (words.tolist(), omissions) == ([63, 62, 61, 60], [])


def test_work_that_the_host_releases_after_the_last_submit_belongs_to_the_last_frame(replay):
    words, omissions = replay(
        synchronization.wait_for_the_host, needed=["VK_KHR_timeline_semaphore", "timelineSemaphore"]
    )
    assert (words.tolist(), omissions) == ([12], [])
