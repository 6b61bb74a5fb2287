"""Tells whether a folder is a poor place for a live run: synchronised, or on a network."""

import contextlib
import os
import re
from pathlib import Path

import psutil

_SYNCED_NAME = re.compile(
    r"(onedrive|dropbox|google ?drive|icloud ?drive|nextcloud|owncloud|seafile|synologydrive)"
    r"([ -].*)?|my drive|shared drives|mobile documents|cloudstorage|box sync|pclouddrive|megasync",
    re.IGNORECASE,
)
# What each client keeps at the top of its folder, whatever the user has called that.
_MARKERS = {
    ".dropbox.cache": "Dropbox",
    ".stfolder": "Syncthing",
    ".sync/ID": "Resilio Sync",
    ".tmp.drivedownload": "Google Drive",
    ".nextcloudsync.log": "Nextcloud",
    ".owncloudsync.log": "ownCloud",
}
_ONEDRIVE_VARIABLES = ("OneDrive", "OneDriveCommercial", "OneDriveConsumer")
_NETWORK = re.compile(r"nfs|cifs|smb|afp|afs|9p|dav|sshfs|rclone|gvfs|ceph|gluster|lustre")


def warning_about(folder: Path) -> str | None:
    """It goes by names and marks, so it can miss a client."""
    folder = folder.resolve()
    if client := _synchronised_by(folder):
        risk = f"seems to be synchronised ({client}), which can replace the files of a live run"
    elif _on_network(folder):
        risk = "is on a network drive, where a live run can stop or be damaged"
    else:
        return None
    return f"{folder} {risk}. Run on a plain local disk, and copy the run with `boilrig backup`"


def _synchronised_by(folder: Path) -> str | None:
    roots = [Path(os.environ[name]) for name in _ONEDRIVE_VARIABLES if os.environ.get(name)]
    for place in (folder, *folder.parents):
        if place in roots:
            return "OneDrive"
        if _SYNCED_NAME.fullmatch(place.name):
            return place.name
        for marker, client in _MARKERS.items():
            with contextlib.suppress(OSError):
                if (place / marker).exists():
                    return client
    return None


def _on_network(folder: Path) -> bool:
    if folder.drive.startswith("\\\\"):
        return True
    try:
        mounts = [
            m for m in psutil.disk_partitions(all=True) if folder.is_relative_to(m.mountpoint)
        ]
    except OSError:
        return False
    # Of several mounts on one point, the last hides the others.
    mount = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    return bool(mount and (_NETWORK.search(mount.fstype) or "remote" in mount.opts.split(",")))
