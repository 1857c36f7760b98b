"""The vispy canvas under both views: one picture, and one buffer of smooth strokes over it, all given in pixels.

Positions arrive with the view's origin already taken off in double precision, so single precision is enough here.
"""

from typing import Any

import numpy as np
from vispy import app, gloo

from separatrix.arrays import Array

# A stroke is all that lies within `outer` of the segment from a to b, and beyond `inner`: a line, a dot or a ring.
STROKE = np.dtype([("a", "f4", 2), ("b", "f4", 2), ("radii", "f4", 2), ("colour", "f4", 4)])
_VERTEX = np.dtype([*STROKE.descr, ("corner", "f4", 2)])
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, -1), (1, 1), (-1, 1)], "f4")

_STROKE_VERTEX = """
attribute vec2 a;
attribute vec2 b;
attribute vec2 radii;
attribute vec2 corner;
attribute vec4 colour;
uniform vec2 size;
varying vec4 ink;
varying vec2 place;
varying vec3 shape;
void main() {
    float half_length = 0.5 * length(b - a);
    vec2 along = half_length > 1e-4 ? normalize(b - a) : vec2(1.0, 0.0);
    place = corner * (vec2(half_length, 0.0) + radii.y + 1.0);
    shape = vec3(half_length, radii);
    ink = colour;
    vec2 pixel = 0.5 * (a + b) + place.x * along + place.y * vec2(-along.y, along.x);
    gl_Position = vec4(2.0 * pixel / size - 1.0, 0.0, 1.0);
}"""
_STROKE_FRAGMENT = """
varying vec4 ink;
varying vec2 place;
varying vec3 shape;
void main() {
    float away = length(vec2(max(abs(place.x) - shape.x, 0.0), place.y));
    gl_FragColor = vec4(ink.rgb, ink.a * clamp(0.5 + min(shape.z - away, away - shape.y), 0.0, 1.0));
}"""
_PICTURE_VERTEX = """
attribute vec2 position;
attribute vec2 texel;
varying vec2 at;
void main() { at = texel; gl_Position = vec4(position, 0.0, 1.0); }"""
_PICTURE_FRAGMENT = """
uniform sampler2D picture;
varying vec2 at;
void main() { gl_FragColor = vec4(texture2D(picture, at).rgb, 1.0); }"""


class GlCanvas(app.Canvas):
    """`describe` is called for each frame, and gives the clear colour, the picture's corners, and the strokes."""

    def __init__(self, parent: Any, describe: Any) -> None:
        super().__init__(app="pyqt6", parent=parent, vsync=False, config={"depth_size": 0})
        self._describe, self.frames = describe, 0
        self._strokes, self._quad = (
            gloo.Program(_STROKE_VERTEX, _STROKE_FRAGMENT),
            gloo.Program(_PICTURE_VERTEX, _PICTURE_FRAGMENT),
        )
        self._vertices = gloo.VertexBuffer(np.zeros(6, _VERTEX))
        self._quad["picture"] = self._texture = gloo.Texture2D(np.zeros((1, 1, 4), np.uint8), interpolation="nearest")
        self._quad["texel"] = np.array([(0, 0), (1, 0), (0, 1), (1, 1)], "f4")

    def set_picture(self, picture: Array) -> None:
        self._texture.set_data(picture)

    def on_draw(self, _: object) -> None:
        clear, corners, strokes = self._describe()
        ratio, size = self.native.devicePixelRatioF(), np.array([self.native.width(), self.native.height()], float)
        gloo.set_viewport(0, 0, *np.round(size * ratio).astype(int))
        gloo.set_state(blend=False, depth_test=False)
        gloo.clear(color=clear, depth=False)
        if corners is not None:
            self._quad["position"] = (2 * corners / size - 1).astype("f4")
            self._quad.draw("triangle_strip")
        if len(strokes):
            vertices = np.empty((len(strokes), 6), _VERTEX)
            for name in ("a", "b", "radii"):
                vertices[name] = ratio * strokes[name][:, None]
            vertices["colour"], vertices["corner"] = strokes["colour"][:, None], _CORNERS
            self._vertices.set_data(vertices.ravel())
            self._strokes.bind(self._vertices)
            self._strokes["size"] = size * ratio
            gloo.set_state(blend=True, blend_func=("src_alpha", "one_minus_src_alpha", "zero", "one"))
            self._strokes.draw("triangles")
        self.frames += 1
