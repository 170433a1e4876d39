"""Packs the app's manifest and libraries into a signed APK."""

import argparse
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

# Android wants every APK signed, by any key. This one is made for the build folder, and protects nothing.
PASSWORD = "turntable"


def run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "aapt zipalign apksigner keytool framework app abi version key output".split():
        parser.add_argument(f"--{name}", required=True)
    parser.add_argument("libraries", nargs="+", type=Path)
    given = parser.parse_args()

    if not Path(given.key).exists():
        run(given.keytool, "-genkeypair", "-keystore", given.key, "-storepass", PASSWORD, "-alias", "app",
            "-keyalg", "RSA", "-keysize", 2048, "-validity", 36500, "-dname", "CN=Turntable")
    with tempfile.TemporaryDirectory() as folder:
        packed, aligned = Path(folder, "packed.apk"), Path(folder, "aligned.apk")
        # From Android 11 on, resources.arsc has to be stored, and aligned to 4 bytes.
        run(given.aapt, "package", "-M", Path(given.app, "AndroidManifest.xml"), "-S", Path(given.app, "res"),
            "-I", given.framework, "--version-name", given.version, "-0", "arsc", "-F", packed)
        with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for library in given.libraries:
                archive.write(library, f"lib/{given.abi}/{library.name}")
        run(given.zipalign, 4, packed, aligned)
        run(given.apksigner, "sign", "--ks", given.key, "--ks-pass", f"pass:{PASSWORD}", aligned)
        shutil.copyfile(aligned, given.output)


if __name__ == "__main__":
    main()
