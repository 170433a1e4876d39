"""Starts LAVA, its database, an sshd that stands for its devices, and a web server for their files."""
import os
import secrets
import shutil
import socket
from pathlib import Path

from lab import lavapipe, run, serve, wait_for

HERE = Path(__file__).resolve().parent
URL, TLS_URL, FILES_URL = "http://127.0.0.1:8000", "https://127.0.0.1:8443", "http://127.0.0.1:8080"
TOKEN = secrets.token_hex(32)
AS_POSTGRES = ("setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups")


def wait_for_port(port):
    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0
    wait_for(f"port {port}; the logs are in build/lava/work", listens)


def start_database():
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    Path("/run/database").mkdir()
    shutil.chown("/run/database", "postgres")
    run(*AS_POSTGRES, programs / "initdb", "--no-sync", "--auth=trust", "-E", "UTF8", "/run/database", cwd="/")
    serve("postgres", *AS_POSTGRES, programs / "postgres", "-D", "/run/database", "-h", "127.0.0.1", "-k", "", "-F",
          cwd="/")
    wait_for("the database", lambda: "ready to accept" in Path("postgres.log").read_text())
    # The migrations take longer than the checks, so their result is kept with the installation.
    dump, database = Path("/turntable/migrated.sql"), os.environ["DATABASE_URL"]
    if dump.exists():
        run(programs / "psql", "-q", "-f", dump, database)
    else:
        run("lava-server", "manage", "migrate")
        dump.write_text(run(programs / "pg_dump", database))


def start_devices(work):
    for key in ("host-key", "user-key"):
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key)
    Path("/run/sshd").mkdir()
    Path("sshd.conf").write_text(f"""ListenAddress 127.0.0.1:2222
        HostKey {work}/host-key
        AuthorizedKeysFile {work}/user-key.pub
        StrictModes no
        UsePAM yes
        PasswordAuthentication no
        KbdInteractiveAuthentication no
        Subsystem sftp internal-sftp
        SetEnv VK_ICD_FILENAMES={lavapipe("/")} NODEVICE_SELECT=1 XDG_RUNTIME_DIR=/run\n""")
    serve("sshd", "/usr/sbin/sshd", "-D", "-e", "-f", work / "sshd.conf")
    for name in ("board-1", "board-2"):
        Path(f"devices/{name}.jinja2").write_text(
            "{% extends 'ssh.jinja2' %}\n{% set ssh_host = '127.0.0.1' %}\n{% set ssh_port = 2222 %}\n"
            f"{{% set ssh_identity_file = '{work}/user-key' %}}\n")
    serve("files", "python3", "-m", "http.server", "-b", "127.0.0.1", "-d", "published", "8080")


def start():
    work = Path.cwd()
    for folder in ("devices", "published", "/run/media", "/etc/lava-server/dispatcher.d/worker"):
        Path(folder).mkdir(exist_ok=True)
    shutil.chown("/run/media", "lavaserver", "lavaserver")
    Path("/etc/lava-server/dispatcher.d/worker/dispatcher.yaml").write_text("dispatcher_ip: 127.0.0.1\n")
    os.environ.update(DATABASE_URL="postgres://postgres@127.0.0.1/postgres", SECRET_KEY=secrets.token_hex(32),
                      LAVA_SETTINGS_MEDIA_ROOT="/run/media", LAVA_SETTINGS_DEVICES_PATH=str(work / "devices"),
                      LAVA_SETTINGS_DJANGO_LOGFILE=str(work / "django.log"),
                      LAVA_SETTINGS_EVENT_SOCKET="tcp://127.0.0.1:5500", LAVA_YAML_SETTINGS_EVENT_NOTIFICATION="true")
    Path("django.log").touch()
    Path("django.log").chmod(0o666)
    start_database()
    start_devices(work)
    worker_token = secrets.token_hex(16)
    run("lava-server", "manage", "shell", "-c", (HERE / "populate.py").read_text(),
        env={**os.environ, "USER_TOKEN": TOKEN, "WORKER_TOKEN": worker_token})
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=lava", "-addext",
        "subjectAltName=IP:127.0.0.1", "-keyout", "tls-key.pem", "-out", "tls.pem")
    web = ("gunicorn", "--pythonpath", HERE, "--threads", "4", "--timeout", "300", "--access-logfile", "-",
           "paged:application")
    quiet = {"env": {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}}
    serve("web", *web, "-b", "127.0.0.1:8000", **quiet)
    serve("tls", *web, "-b", "127.0.0.1:8443", "--certfile", "tls.pem", "--keyfile", "tls-key.pem", **quiet)
    serve("publisher", "lava-server", "manage", "lava-publisher", "--host", "127.0.0.1", "--log-file", "-")
    serve("scheduler", "lava-server", "manage", "lava-scheduler", "--log-file", "-",
          "--event-url", "tcp://127.0.0.1:5500")
    for port in (2222, 8000, 8001, 8080, 8443):
        wait_for_port(port)
    serve("worker", "lava-worker", "--name", "worker", "--url", URL, "--ws-url", "http://127.0.0.1:8001/ws/",
          "--token", worker_token, "--worker-dir", "/run/worker", "--ping-interval", "1", "--log-file", "-")
