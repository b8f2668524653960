"""The public lane pictures with their cameras, and lanes drawn back into them."""

import json
from math import atan, radians, tan
from typing import NamedTuple

import cv2
import numpy as np
from transforms3d.euler import euler2mat

from alks_stack.core.config import Config
from alks_stack.core.geometry.frenet import FrenetFrame
from alks_stack.core.types.raw import CameraInfo, Image
from alks_stack.core.types.world import EgoState
from alks_stack.driving.perception.camera.lanes import CameraLanes

OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
STANDING = (0.0, 0.0, 0.0)


class Camera(NamedTuple):
    info: CameraInfo
    mount: np.ndarray  # from the optical frame to base_link

    def look(self, pixels, finder=None, stamp=0.0, pose=STANDING, tracks=()):
        """The lanes, and this camera at the pitch that was found. Without a finder, afresh."""
        finder = finder or CameraLanes(Config())
        finder.update(Image(stamp, "camera", pixels), self.info, self.mount, pose, tracks)
        mount = self.mount.copy()
        mount[:3, :3] = euler2mat(0.0, finder.pitch, 0.0) @ mount[:3, :3]
        return finder.lanes(stamp), Camera(self.info, mount)

    def pixels_of(self, points):
        """Of points on the road in base_link."""
        rays = (np.column_stack((points, np.zeros(len(points)))) - self.mount[:3, 3]) @ self.mount[
            :3, :3
        ]
        return self.pixels_along(rays)

    def pixels_along(self, rays):
        matrix, still = np.reshape(self.info.matrix, (3, 3)), np.zeros(3)
        lens = np.array(self.info.distortion or (0.0,) * 5)
        return cv2.projectPoints(rays, still, still, matrix, lens)[0].reshape(-1, 2)


def mounted(x=0.0, y=0.0, z=1.3, roll=0.0, pitch=0.0, yaw=0.0):
    """Angles in radians; a positive pitch looks down."""
    mount = np.eye(4)
    mount[:3, :3], mount[:3, 3] = euler2mat(roll, pitch, yaw) @ OPTICAL, (x, y, z)
    return mount


def pinhole(width, height, view_deg, distortion=()):
    focal = width / 2 / tan(radians(view_deg) / 2)
    matrix = (focal, 0.0, (width - 1) / 2, 0.0, focal, (height - 1) / 2, 0.0, 0.0, 1.0)
    return CameraInfo(0.0, "camera", width, height, matrix, distortion)


def boundaries(lanes, distances):
    """The left and the right line, at these distances along the lane from the origin."""
    frame = FrenetFrame(lanes, EgoState())
    start = frame.project(0.0, 0.0)[0]
    return [
        np.array([frame.pose_at(start + s, side * lanes.width[-1])[:2] for s in distances])
        for side in (0.5, -0.5)
    ]


def overlay(camera, pixels, lanes):
    picture = pixels.copy()
    for line in boundaries(lanes, np.arange(5.0, 40.5, 0.5)) if lanes.s else ():
        points = np.rint(camera.pixels_of(line)).astype(np.int32)
        cv2.polylines(picture, [points], False, (0, 0, 255), 2, cv2.LINE_AA)
    text = f"confidence {lanes.confidence:.2f}"
    for lane in lanes.cross_section:
        if lane.position == 0:
            text += f"  {2 * lane.left:.2f} m  {lane.left_marking.name} {lane.right_marking.name}"
    cv2.putText(picture, text, (10, 40), cv2.FONT_HERSHEY_SIMPLEX, 1.1, (255, 255, 255), 2)
    return picture


def paint_under(camera, pixels, lanes):
    """For each line, the metres from 5 to 30 m ahead with plain white or yellow within 0.15 m.

    Fixed colour thresholds in the picture itself: nothing in common with the detector.
    """
    found = []
    for line in boundaries(lanes, np.arange(5.0, 30.0, 0.25)):
        band = line[:, None] + np.outer(np.linspace(-0.15, 0.15, 7), (0.0, 1.0))
        u, v = np.rint(camera.pixels_of(band.reshape(-1, 2))).astype(int).T
        height, width = pixels.shape[:2]
        blue, green, red = pixels[v.clip(0, height - 1), u.clip(0, width - 1)].astype(int).T
        paint = (blue > 195) & (red > 195) | (green > 150) & (red - blue > 80)
        found.append(0.25 * paint.reshape(len(line), -1).any(axis=1).sum())
    return found


def both_lines_found(camera, pixels, lanes):
    """Believed, as wide as a US lane, and each line on paint."""
    if lanes.confidence < Config().monitoring.least_lane_confidence:
        return False
    return 3.2 < lanes.width[-1] < 4.1 and min(paint_under(camera, pixels, lanes)) >= 1.5


def worn(camera, pixels, left):
    """With that share of our lane's paint left; the rest is the road from either side of it."""
    lanes, camera = camera.look(pixels)
    mask, aside = np.zeros(pixels.shape[:2], np.uint8), np.array([0.0, 0.22])
    for line in boundaries(lanes, np.arange(3.0, 70.0, 0.5)):
        outline = camera.pixels_of(np.vstack((line + aside, line[::-1] - aside)))
        cv2.fillPoly(mask, [np.rint(outline).astype(np.int32)], 1)
    mask, result = cv2.dilate(mask, np.ones((3, 5), np.uint8)) > 0, pixels.copy()
    for row in np.flatnonzero(mask.any(axis=1)):
        inside, outside = np.flatnonzero(mask[row]), np.flatnonzero(~mask[row])
        for channel in result[row].T:
            road = np.interp(inside, outside, channel[outside])
            channel[inside] = road + left * (channel[inside] - road)
    return result


def stills(folder):
    return {path.stem: cv2.imread(str(path)) for path in sorted(folder.glob("test_images/*.jpg"))}


def udacity_camera(data):
    """The mount is not published. The horizon is near row 420, and US lanes are 3.66 m wide."""
    given = json.loads((data / "camera/lanes_udacity/calibration_derived.json").read_text())
    matrix = tuple(np.ravel(given["K"]).tolist())
    lens = tuple(given["D_k1_k2_p1_p2_k3"])
    info = CameraInfo(0.0, "camera", given["width"], given["height"], matrix, lens)
    return Camera(info, mounted(z=1.2, pitch=atan((matrix[5] - 420) / matrix[4])))


def video_camera():
    """Nothing is published: the lens of the stills, without distortion; the horizon at row 305."""
    info = pinhole(960, 540, 58.0)
    return Camera(info, mounted(z=1.2, pitch=atan((info.matrix[5] - 305) / info.matrix[4])))


def video_frames(data):
    video = cv2.VideoCapture(str(data / "camera/lanes_udacity_video/solidWhiteRight.mp4"))
    while (frame := video.read())[0]:
        yield frame[1]
    video.release()


def carla_camera():
    return Camera(pinhole(1024, 512, 45.0), mounted(z=1.3, pitch=radians(5.0)))


def carla_errors(data, lanes):
    """For each line, how far its true points up to 40 m ahead are from the line that was found."""
    folder = data / "camera/lanes_carla_simulated"
    to_base = carla_camera().mount @ np.loadtxt(folder / "trafo.txt")
    world, frame = np.loadtxt(folder / "boundary.txt"), FrenetFrame(lanes, EgoState())
    errors = []
    for side, line in ((0.5, world[:, :3]), (-0.5, world[:, 3:])):
        points = line @ to_base[:2, :3].T + to_base[:2, 3]
        across = [frame.project(x, y)[1] for x, y in points if 0 <= x <= 40]
        errors.append(np.abs(np.array(across) - side * lanes.width[-1]))
    return errors
